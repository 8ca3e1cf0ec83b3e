"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, column or setting cannot be used. The message says which, and what to do."""


def refuse_if_newer(file: object, version: object, readable: int) -> None:
    """For a stored file's `format_version`. One that is no number is left to its reader."""
    if isinstance(version, int | float) and version > readable:
        raise InputError(
            f"{file}: format_version {version} is newer than this noisemap, which reads "
            f"{readable}.\nUpgrade noisemap."
        )
