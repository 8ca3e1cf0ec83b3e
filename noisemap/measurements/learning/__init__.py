"""Models that predict levels from traffic, fitted to measurements."""
