"""One folder for each command. Each `__init__.py` imports nothing, so that imports stay lazy."""
