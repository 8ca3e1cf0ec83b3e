"""Source models. Each turns a layer into emitters, and knows nothing of propagation."""
