"""The columns that each layer understands, and the other names that they go by."""
