"""`noisemap dose` on recordings and meters' logs."""
