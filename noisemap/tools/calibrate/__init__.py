"""`noisemap calibrate`: a study against measured levels."""
