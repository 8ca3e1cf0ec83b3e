"""`noisemap site`: the best place for a garage exit."""
