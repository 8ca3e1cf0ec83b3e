"""The indices of recordings and meters’ logs, and of their mixtures."""
