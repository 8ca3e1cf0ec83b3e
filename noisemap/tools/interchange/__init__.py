"""`noisemap interchange`: designs of an interchange, compared."""
