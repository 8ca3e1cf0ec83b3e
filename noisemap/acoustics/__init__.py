"""Bands, decibels, air absorption and rating periods."""
