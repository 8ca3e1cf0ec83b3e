"""`noisemap compare`: the difference between two runs."""
