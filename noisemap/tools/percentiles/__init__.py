"""`noisemap dose` on a study: maps of percentile levels."""
