"""Compute levels from a study and its layers, and assess them."""
