"""Levels as files, pages and pictures."""
