"""The scene, the paths through it, and what each path takes from the sound (compiled)."""
