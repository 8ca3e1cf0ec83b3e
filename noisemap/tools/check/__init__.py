"""`noisemap check`: the problems in a study's input."""
