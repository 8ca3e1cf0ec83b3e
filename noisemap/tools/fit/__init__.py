"""`noisemap fit`, `predict` and `forecast`: regression models of measured levels."""
