"""Make the documents of a result folder, without computing again."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noisemap.errors import InputError
from noisemap.export.figures.run_figures import figure_files, write_figures
from noisemap.export.folder import adding, earlier_outputs
from noisemap.export.pages.description import DESCRIPTION, WORD, WORKBOOK, Description
from noisemap.export.pages.document import Document, extended, write_documents
from noisemap.mapping.sections import MOST_SECTIONS
from noisemap.messages import tr
from noisemap.tools._common.paths import PathLike
from noisemap.tools.report.earlier import EARLIER_RECORDS, earlier_report, run_without_figures


def report(folder: PathLike) -> list[Path]:
    """Write `report.docx` and `tables.xlsx` into a folder of results.

    Use it if the study had switched them off, or if the first release wrote the folder. Nothing is
    computed, and the input layers are not needed. Earlier documents are replaced. If a run drew no
    figures, they are drawn too.

    Parameters
    ----------
    folder : path
        The results of a command that writes a report, such as `run`, `site` or `compare`.

    Returns
    -------
    list of pathlib.Path
        The two files.

    Raises
    ------
    InputError
        If the folder holds no finished result, or a file that no run wrote would be replaced.

    Examples
    --------
    >>> import geopandas, noisemap, shapely, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> fan = geopandas.GeoDataFrame({"lw": [90]}, geometry=[shapely.Point(0, 0)])
    >>> result = noisemap.run(
    ...     sources=fan, crs="local", propagation={"max_distance": 30},
    ...     output={"documents": False}, progress=False,
    ... )
    >>> files = result.save(folder.name)
    >>> [file.name for file in noisemap.report(folder.name)]
    ['report.docx', 'tables.xlsx']
    >>> folder.cleanup()
    """
    folder, names = Path(folder), [WORD, WORKBOOK]
    record = _record(folder)
    with _reading(folder):
        run = run_without_figures(folder, record)
    added = names + (figure_files(run.study, MOST_SECTIONS) if run else [])
    with adding(folder, added, record) as new, _reading(folder):
        if DESCRIPTION in earlier_outputs(folder, record):
            description = Description.load(folder / DESCRIPTION)
        else:
            description = earlier_report(folder, record).description()
        if run:
            figures, pages = write_figures(folder, run.record, new), Document(run.study, tr("Maps"))
            figures.add_to(pages)
            pages.findings(figures.findings)
            description = extended(description, pages)
        write_documents(description, new)
        added[:] = [name for name in added if (new / name).exists()]  # for the record's list
    return [folder / name for name in names]


def _record(folder: Path) -> str:
    """The name of the record of the command whose report this is."""
    records = [
        path.name for path in sorted(folder.glob("*.json")) if earlier_outputs(folder, path.name)
    ]
    described = [name for name in records if DESCRIPTION in earlier_outputs(folder, name)]
    if found := described or [name for name in EARLIER_RECORDS if name in records]:
        return found[0]
    message = tr(
        "{folder} holds no finished result with a report.\nName a folder that noisemap run, site, "
        "compare or interchange has written.",
        folder=folder,
    )
    raise InputError(message, code="report-without-result")


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError) as error:
        message = tr(
            "{folder}: a file of the results is missing, damaged or edited ({reason}).\nRun that "
            "study again.",
            folder=folder,
            reason=str(error).split("\n")[0],
        )
        raise InputError(message, code="results-damaged") from error
