"""Where finished tiles are kept."""

import hashlib
import os
import shutil
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import shapely

from noisemap.arrays import Floats
from noisemap.propagation.compiling import kernel_digest

FOLDER = ".unfinished-tiles"


class Store(Protocol):
    """Energies by tile name. A dict will do."""

    def __contains__(self, name: str, /) -> bool: ...
    def __getitem__(self, name: str, /) -> Floats: ...
    def __setitem__(self, name: str, energy: Floats, /) -> None: ...


class FolderStore:
    """Tiles on disk: they take no memory, and an interrupted run goes on from them."""

    def __init__(self, parent: Path, identity: str) -> None:
        self._root = parent / FOLDER
        self._folder = self._root / identity
        for other in self._root.glob("*"):
            if other != self._folder:
                shutil.rmtree(other, ignore_errors=True)

    def __contains__(self, name: str) -> bool:
        try:
            self[name]
        except (OSError, ValueError, EOFError):  # also one that a power cut left unfinished
            return False
        return True

    def __getitem__(self, name: str) -> Floats:
        return np.load(self._folder / f"{name}.npy")

    def __setitem__(self, name: str, energy: Floats) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f"{name}.{os.getpid()}.part"
        with partial.open("wb") as file:
            np.save(file, energy)
        partial.replace(self._folder / f"{name}.npy")

    def discard(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)


def identity(*parts: Any) -> str:
    """A hash of all that tiles are computed from, and of the code that computes them."""
    digest = hashlib.sha256(kernel_digest().encode())

    def absorb(part: Any) -> None:
        if isinstance(part, tuple | list):
            for member in part:
                absorb(member)
        elif isinstance(part, np.ndarray) and part.dtype.names:
            absorb([part[name] for name in part.dtype.names])  # padding bytes are arbitrary
        elif isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        else:
            digest.update(part.wkb if isinstance(part, shapely.Geometry) else repr(part).encode())

    absorb(parts)
    return digest.hexdigest()[:24]
