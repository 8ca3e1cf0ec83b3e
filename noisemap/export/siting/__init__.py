"""What `noisemap site` writes."""
