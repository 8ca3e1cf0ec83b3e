"""Write files that the user names one by one: whole or not at all, and never over foreign ones."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from noisemap.errors import InputError
from noisemap.export.files import write_csv
from noisemap.export.folder import check_writable, scratch_folder
from noisemap.messages import tr


def check_file(
    path: Path, suffix: str, inputs: Iterable[Path], is_ours: Callable[[Path], bool]
) -> None:
    """Refuse a file that cannot be written, or that an earlier use of the command did not write."""
    if path.suffix.lower() != suffix:
        message = tr(
            "{file}: the name must end in {suffix}.\nChoose another name.", file=path, suffix=suffix
        )
        raise InputError(message, code="output-wrong-suffix")
    check_writable(path.parent)
    try:
        exists = path.exists()
    except OSError as error:
        message = tr("{file}: {reason}.\nChoose another name.", file=path, reason=error.strerror)
        raise InputError(message, code="file-not-writable") from None
    if exists and any(path.samefile(read) for read in inputs if read.exists()):
        message = tr("{file} is an input, and would be replaced.\nChoose another name.", file=path)
        raise InputError(message, code="output-replaces-input")
    if exists and not (path.is_file() and (path.stat().st_size == 0 or is_ours(path))):
        message = tr(
            "{file} would be replaced, but this command did not write it.\n"
            "Move it away, or choose another name.",
            file=path,
        )
        raise InputError(message, code="output-replaces-other-file")


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """Yield a temporary folder. Unless the block fails, its files move into `folder`."""
    with scratch_folder(folder) as scratch:
        yield scratch
        for path in sorted(scratch.iterdir()):
            try:
                path.replace(folder / path.name)
            except PermissionError:
                message = tr(
                    "{file} cannot be replaced.\nClose it in other programs.",
                    file=folder / path.name,
                )
                raise InputError(message, code="output-in-use") from None


def save_table(table: pd.DataFrame, path: Path, inputs: Iterable[Path], our_header: str) -> None:
    """Save as CSV. An existing file is replaced only if its first line matches `our_header`."""

    def is_ours(path: Path) -> bool:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return bool(re.fullmatch(our_header, file.readline(1 << 20).rstrip()))

    check_file(path, ".csv", inputs, is_ours)
    with replacing_files(path.parent) as place:
        write_csv(table, place / path.name)
