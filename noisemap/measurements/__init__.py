"""What is learned from measured levels: models, forecasts, recordings and corrections."""
