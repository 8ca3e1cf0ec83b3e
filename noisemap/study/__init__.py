"""The study: its settings, and the file that holds them."""
