"""Where a garage exit should go."""
