"""noisemap report"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import say


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Make report.docx and tables.xlsx from a folder of results."""
    from noisemap.tools.report.api import report as write_report

    say(f"Written to {folder}: {', '.join(path.name for path in write_report(folder))}")
