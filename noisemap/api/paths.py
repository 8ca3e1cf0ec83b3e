"""How the public functions take a file."""

import os

PathLike = str | os.PathLike[str]
