"""The command line. Commands import what they need when they run, so that --help is quick."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from noisemap.cli import (
    barrier,
    calibrate,
    check,
    compare,
    dose,
    explain,
    fit,
    forecast,
    garage,
    interchange,
    osm,
    predict,
    qgis,
    report,
    run,
    site,
    variants,
    verify,
)
from noisemap.cli.options import console_language, say
from noisemap.errors import InputError
from noisemap.messages import command_line
from noisemap.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run.run, check.check, osm.osm, explain.explain, compare.compare, site.site, garage.garage,
    interchange.interchange, fit.fit, predict.predict, forecast.forecast, calibrate.calibrate,
    dose.dose, report.report, verify.verify, barrier.barrier, variants.variants,
):  # fmt: skip
    app.command()(command)
app.add_typer(qgis.qgis, name="qgis")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"noisemap {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Environmental noise maps from roads, ramps and garages."""


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted and 1 for anything else."""
    # Collecting garbage while the libraries load, and again at exit, would take half a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page may lack users' letters
            stream.reconfigure(errors="backslashreplace")
    try:
        with command_line():
            app(prog_name="noisemap")
    except InputError as error:
        say(error.message.translated(console_language()), sys.stderr)
        sys.exit(2)
    except OSError as error:
        say(f"The run failed: {error}", sys.stderr)
        sys.exit(1)
    except SystemExit as leaving:
        if leaving.code != 130:
            raise
        resuming = " The same command goes on from where it stopped." * (sys.argv[1:2] == ["run"])
        print(f"Interrupted.{resuming}", file=sys.stderr, flush=True)
        os._exit(130)  # an orderly exit would wait for threads that are inside a kernel
