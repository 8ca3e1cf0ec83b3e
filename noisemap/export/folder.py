"""Put a set of files into a folder all at once, or not at all."""

import json
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from noisemap.errors import InputError

RECORD = "run.json"  # written last: a folder without it holds no finished run
# What QGIS leaves beside a file, and would take for part of the next one of that name: a raster's
# statistics and pyramids, and a GeoPackage's journals.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


def earlier_outputs(folder: Path, record: str = RECORD) -> set[str]:
    """The files that an earlier run wrote there, by its own record."""
    try:
        names = json.loads((folder / record).read_text("utf-8"))["outputs"]
        return {record} | {
            name for name in names if (folder / name).is_file() and Path(name).name == name
        }
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def check_writable(folder: Path) -> None:
    """Refuse a folder that can neither be written nor made."""
    try:
        existing = next(p for p in (folder, *folder.absolute().parents) if p.exists())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}.\nChoose another folder.") from None
    except StopIteration:  # on Windows, a drive may be missing
        raise InputError(f"{folder}: there is no such drive.\nChoose another folder.") from None
    if not existing.is_dir():
        raise InputError(f"{existing} is a file.\nName a folder for the results.")
    try:
        with scratch_folder(existing):
            pass
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}).\nChoose another folder."
        ) from None


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path], record: str = RECORD
) -> None:
    """Refuse a folder that cannot be written, or in which the user's own files would be lost."""
    check_writable(folder)
    ours, read = earlier_outputs(folder, record), {path.resolve() for path in inputs}
    for name in {*names, *ours}:
        if (folder / name).resolve() in read:
            raise InputError(
                f"{folder / name} is an input, and would be replaced.\nChoose another folder."
            )
        if (folder / name).exists() and name not in ours:
            raise InputError(
                f"{folder / name} would be replaced, but no earlier run of this command wrote it.\n"
                "Move it away, or choose another folder."
            )


@contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    """A new folder within that one, which is removed afterwards."""
    # Not by tempfile. On Windows its folders are private, and so are the files that are moved out
    # of them; and where it may not write, it tries two billion names before it gives up.
    scratch = folder / f".unfinished-{secrets.token_hex(4)}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(folder: Path, record: str = RECORD) -> Iterator[Path]:
    """A place to write into. If all goes well, its files take the place of the earlier run's."""
    with scratch_folder(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        _swap(folder, new, old, record)


def _swap(folder: Path, new: Path, old: Path, record: str) -> None:
    earlier = earlier_outputs(folder, record)
    beside = {name + suffix for name in earlier for suffix in _SIDECARS}
    earlier |= {name for name in beside if (folder / name).is_file()}
    moves = [
        (folder / name, old / name) for name in sorted(earlier, key=lambda name: name != record)
    ]
    moves += [
        (path, folder / path.name) for path in sorted(new.iterdir(), key=lambda p: p.name == record)
    ]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException as error:
        for source, target in reversed(done):
            target.replace(source)
        if isinstance(error, PermissionError):
            raise InputError(
                f"{moves[len(done)][0].name} in {folder} cannot be replaced. The earlier results "
                "are unchanged.\nClose it in QGIS or Excel, and run again."
            ) from None
        raise
