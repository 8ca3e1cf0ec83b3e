"""Figures of a page each: maps, vertical sections and elevations."""
