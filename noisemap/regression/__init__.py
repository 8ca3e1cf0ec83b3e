"""Models fitted to measured levels, and the Kunming preset."""
