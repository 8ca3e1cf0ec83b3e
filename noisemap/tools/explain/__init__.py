"""`noisemap explain`: the sources and paths behind one level."""
