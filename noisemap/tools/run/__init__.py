"""`noisemap run`: a noise map with its tables and report."""
