"""Single vehicles, heard through the engine: their peaks, and the level as it changes with time."""
