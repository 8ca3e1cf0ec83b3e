"""Which of a layer's cells the model has used."""

import numpy as np

from noisemap.arrays import Flags, Ints


class Marks:
    """Flags by column name and row. A mark is never taken back, so the order of readers is free.

    Rows are counted as in the file, so the marks still hold after a layer has dropped some.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._flags: dict[str, Flags] = {}

    def add(self, name: str, rows: Ints) -> None:
        self._flags.setdefault(name, np.zeros(self._count, bool))[rows] = True

    def extend(self, count: int) -> None:
        self._count += count
        self._flags = {name: np.pad(flags, (0, count)) for name, flags in self._flags.items()}

    def of(self, name: str, rows: Ints) -> Flags:
        return self._flags[name][rows] if name in self else np.zeros(len(rows), bool)

    def __contains__(self, name: str) -> bool:
        return name in self._flags


class Usage:
    def __init__(self, count: int) -> None:
        self.count = count
        self.used = Marks(count)  # the value, whether given or a default, went into the model
        self.overruled = Marks(count)  # a warning says that the given value lost to another
        self.defaulted = Marks(count)  # the value came from the study's [defaults]

    def extend(self, count: int) -> Ints:
        """Make room for more rows, and return their numbers."""
        for marks in (self.used, self.overruled, self.defaulted):
            marks.extend(count)
        self.count += count
        return np.arange(self.count - count, self.count)
