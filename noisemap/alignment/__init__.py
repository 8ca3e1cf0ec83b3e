"""Interchanges: what their alignments do to the noise, and designs side by side."""
