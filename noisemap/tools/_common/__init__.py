"""What the commands share: arguments, preparing a model, and progress."""
