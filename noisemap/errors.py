"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, column or setting cannot be used. The message says which, and what to do."""
