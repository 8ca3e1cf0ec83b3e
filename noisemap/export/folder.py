"""Put a set of files into a folder all at once, or not at all."""

import json
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from noisemap.errors import InputError
from noisemap.export.files import write_json
from noisemap.messages import tr


class RecordFile(NamedTuple):
    """A command's JSON record. It is written last: a folder without it holds no finished result."""

    name: str
    format_version: int


RUN_RECORD = RecordFile("run.json", 1)
CHECK_RECORD = RecordFile("check.json", 1)
EXPLAIN_RECORD = RecordFile("explain.json", 1)
COMPARE_RECORD = RecordFile("compare.json", 1)
VARIANTS_RECORD = RecordFile("variants.json", 1)
SITING_RECORD = RecordFile("site.json", 1)
BARRIER_RECORD = RecordFile("barrier.json", 1)
GARAGE_RECORD = RecordFile("garage.json", 1)
INTERCHANGE_RECORD = RecordFile("interchange.json", 1)
CALIBRATION_RECORD = RecordFile("calibration.json", 1)
DOSE_RECORD = RecordFile("dose.json", 1)  # of recordings and of maps alike

# What QGIS leaves beside a file, and would take for part of the next one of that name: a raster's
# statistics and pyramids, and a GeoPackage's journals.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


@dataclass(frozen=True)
class ResultFolder:
    """The folder in which a command's files replace those of its earlier run."""

    path: Path
    record_file: RecordFile
    names: Sequence[str]  # of every file that the command may write, apart from the record
    inputs: Sequence[Path] = ()  # the files that it read, which must not be replaced

    def check(self) -> None:
        """Refuse the folder if the results cannot go there. Call it before a long computation."""
        record = self.record_file.name
        check_folder(self.path, [*self.names, record], self.inputs, record)

    @contextmanager
    def writing(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Check the folder, and yield a temporary one to write into and a record to fill in.

        If the block ends without an error, the record gets the list of the files as `outputs` and
        is written, and the new files replace the earlier ones.
        """
        self.check()
        name, format_version = self.record_file
        record: dict[str, Any] = {"format_version": format_version}
        with replacing(self.path, name) as new:
            yield new, record
            # A file that is not among the names was not checked, so `index` fails on it.
            written = sorted((path.name for path in new.iterdir()), key=self.names.index)
            record["outputs"] = [*written, name]
            write_json(record, new / name)


def earlier_outputs(folder: Path, record: str = RUN_RECORD.name) -> set[str]:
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
        message = tr(
            "{folder}: {reason}.\nChoose another folder.", folder=folder, reason=error.strerror
        )
        raise InputError(message, code="folder-not-writable") from None
    except StopIteration:  # on Windows, a drive may be missing
        message = tr("{folder}: there is no such drive.\nChoose another folder.", folder=folder)
        raise InputError(message, code="drive-missing") from None
    if not existing.is_dir():
        message = tr("{file} is a file.\nName a folder for the results.", file=existing)
        raise InputError(message, code="folder-is-a-file")
    try:
        with scratch_folder(existing):
            pass
    except OSError as error:
        message = tr(
            "{folder}: cannot be written ({reason}).\nChoose another folder.",
            folder=folder,
            reason=error.strerror,
        )
        raise InputError(message, code="folder-not-writable") from None


def check_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path], record: str = RUN_RECORD.name
) -> None:
    """Refuse a folder that cannot be written, or in which the user's own files would be lost."""
    check_writable(folder)
    ours, read = earlier_outputs(folder, record), {path.resolve() for path in inputs}
    for name in {*names, *ours}:
        if (folder / name).resolve() in read:
            message = tr(
                "{file} is an input, and would be replaced.\nChoose another folder.",
                file=folder / name,
            )
            raise InputError(message, code="output-replaces-input")
        if (folder / name).exists() and name not in ours:
            message = tr(
                "{file} would be replaced, but no earlier run of this command wrote it.\n"
                "Move it away, or choose another folder.",
                file=folder / name,
            )
            raise InputError(message, code="output-replaces-other-file")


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
def replacing(folder: Path, record: str = RUN_RECORD.name) -> Iterator[Path]:
    """Yield a temporary folder. Unless the block fails, its files replace the earlier run's."""
    with scratch_folder(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        _swap(folder, new, old, record, earlier_outputs(folder, record))


@contextmanager
def adding(folder: Path, names: Sequence[str], record: str) -> Iterator[Path]:
    """Yield a temporary folder for files that join a finished result, and its record's list."""
    check_folder(folder, names, (), record)
    with scratch_folder(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        content = json.loads((folder / record).read_text("utf-8"))
        others = [name for name in content["outputs"] if name not in (*names, record)]
        write_json(content | {"outputs": [*others, *names, record]}, new / record)
        _swap(folder, new, old, record, earlier_outputs(folder, record) & {*names, record})


def _swap(folder: Path, new: Path, old: Path, record: str, earlier: set[str]) -> None:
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
            message = tr(
                "{file} in {folder} cannot be replaced. The earlier results are unchanged.\n"
                "Close it in QGIS, Word or Excel, and run again.",
                file=moves[len(done)][0].name,
                folder=folder,
            )
            raise InputError(message, code="output-in-use") from None
        raise
