"""noisemap qgis"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import say

qgis = typer.Typer(help="Install or pack the QGIS plugin.", no_args_is_help=True)


@qgis.command()
def install(
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_DIR", help="A QGIS profile. [default: the one that QGIS starts with]"
        ),
    ] = None,
) -> None:
    """Put the plugin into your QGIS profile, pointed at this installation."""
    from noisemap.tools.qgis.api import install_qgis_plugin

    for folder in install_qgis_plugin(profile):
        say(f"Installed in {folder}.")
    say("Start QGIS anew. The tools are in the Processing Toolbox, under noisemap.")


@qgis.command("zip")
def pack(out: Annotated[Path, typer.Option(metavar="FILE", help="The .zip file.")]) -> None:
    """Build the plugin's archive, for other computers."""
    from noisemap.tools.qgis.api import zip_qgis_plugin

    zip_qgis_plugin(out)
    say(f"Written to {out}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
