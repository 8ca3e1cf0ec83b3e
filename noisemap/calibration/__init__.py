"""Correct the source groups of a study, so that it agrees with measured levels."""
