"""The main job: from a study and its layers to levels."""
