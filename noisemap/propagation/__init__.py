"""The scene, the paths through it, and the attenuation along each path (compiled)."""
