"""`noisemap garage`: single vehicles at garage exits."""
