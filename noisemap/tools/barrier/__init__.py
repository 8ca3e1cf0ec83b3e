"""`noisemap barrier`: the heights of a noise barrier that meets the limits at the least cost."""
