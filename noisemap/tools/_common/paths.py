"""How the public functions take a file, and name those that they wrote."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


def written(folder: PathLike, record: Mapping[str, Any]) -> list[Path]:
    return [Path(folder, name) for name in record["outputs"]]
