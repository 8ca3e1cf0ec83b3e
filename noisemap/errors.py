"""The one error that users are meant to see."""

from noisemap.messages import Message, joined, tr


class InputError(ValueError):
    """A file, column or setting cannot be used. The message says which, and what to do.

    Attributes
    ----------
    code : str
        A name for the kind of problem, such as "file-missing". It stays the same in later
        releases, while the wording of the message may change.
    """

    def __init__(self, *args: object, code: str = "bad-input") -> None:
        super().__init__(*args)
        self.code = code

    @property
    def message(self) -> Message:
        """The text, in a form that can be translated."""
        return joined(self.args, " ")


def refuse_if_newer(file: object, version: object, readable: int) -> None:
    """For a stored file's `format_version`. One that is no number is left to its reader."""
    if isinstance(version, int | float) and version > readable:
        message = tr(
            "{file}: format_version {version} is newer than this noisemap, which reads "
            "{readable}.\nUpgrade noisemap.",
            file=file,
            version=version,
            readable=readable,
        )
        raise InputError(message, code="format-too-new")
