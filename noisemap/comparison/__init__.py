"""What a plan changes: two result folders, side by side."""
