"""Write files that the user names one by one: whole or not at all, and never over foreign ones."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from noisemap.errors import InputError
from noisemap.export.files import write_csv
from noisemap.export.folder import check_writable, scratch_folder


def check_file(
    path: Path, suffix: str, inputs: Iterable[Path], is_ours: Callable[[Path], bool]
) -> None:
    """Refuse a file that cannot be written, or that an earlier use of the command did not write."""
    if path.suffix.lower() != suffix:
        raise InputError(f"{path}: the name must end in {suffix}.\nChoose another name.")
    check_writable(path.parent)
    try:
        exists = path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.\nChoose another name.") from None
    if exists and any(path.samefile(read) for read in inputs if read.exists()):
        raise InputError(f"{path} is an input, and would be replaced.\nChoose another name.")
    if exists and not (path.is_file() and (path.stat().st_size == 0 or is_ours(path))):
        raise InputError(
            f"{path} would be replaced, but this command did not write it.\n"
            "Move it away, or choose another name."
        )


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """A place to write into. If all goes well, its files move into the folder."""
    with scratch_folder(folder) as scratch:
        yield scratch
        for path in sorted(scratch.iterdir()):
            try:
                path.replace(folder / path.name)
            except PermissionError:
                raise InputError(
                    f"{folder / path.name} cannot be replaced.\nClose it in other programs."
                ) from None


def save_table(table: pd.DataFrame, path: Path, inputs: Iterable[Path], our_header: str) -> None:
    """As CSV. A file is replaced only if its first line has the pattern `our_header`."""

    def is_ours(path: Path) -> bool:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return bool(re.fullmatch(our_header, file.readline(1 << 20).rstrip()))

    check_file(path, ".csv", inputs, is_ours)
    with replacing_files(path.parent) as place:
        write_csv(table, place / path.name)
