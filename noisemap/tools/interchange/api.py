"""Assess and compare designs of an interchange."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.mapping.model import Model
from noisemap.messages import tr
from noisemap.study.loading import merged
from noisemap.text import key
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.preparation import prepare
from noisemap.tools.interchange.design import CheckedDesign
from noisemap.tools.interchange.designs import MOST_DESIGNS, Designs, check_comparable, design_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Interchange:
    """The designs of an interchange, as `interchange` returns them.

    The design index only ranks designs. It is not a sound level at any place.

    Attributes
    ----------
    comparison : pandas.DataFrame
        The design index and the Leq at the receivers, with a column for each design. Each design
        after the first also has a column for its change from the first.
    index : pandas.DataFrame
        For each design, the design index of each line, of each group of lines, and of the whole.
    profiles : pandas.DataFrame
        For each design, the speeds and the sound power per metre on each piece of each ramp.
    receivers : pandas.DataFrame
        For each design, the levels at the receivers in dB(A). A missing level is NaN.
    assumptions : list of str
        The warnings, repairs and assumptions about the input of all the designs.
    """

    def __init__(self, designs: Designs) -> None:
        self._designs = designs
        self.comparison: pd.DataFrame = designs.side_by_side()
        self.index: pd.DataFrame = designs.stacked("index")
        self.profiles: pd.DataFrame = designs.stacked("profiles")
        self.receivers: pd.DataFrame = designs.stacked("receivers")

    @property
    def assumptions(self) -> list[str]:
        """The warnings, repairs and assumptions about the input."""
        messages = (f.message for design in self._designs.designs for f in design.model.findings)
        return list(dict.fromkeys(messages))

    def as_dict(self) -> dict[str, Any]:
        """What `noisemap interchange --json` prints."""
        return self._designs.as_json()

    def plot(self, page: int = 1) -> "Figure":
        """The plans, and the speed and power along the ramps, four to a page."""
        from matplotlib import pyplot

        from noisemap.tools.interchange.results import draw_designs, page_count

        if not 1 <= page <= page_count(self._designs):
            raise ValueError(f"The pages are 1 to {page_count(self._designs)}.")
        return draw_designs(self._designs, page - 1, pyplot.figure())

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap interchange` writes. Returns the files."""
        from noisemap.tools.interchange.results import save_designs

        return save_designs(self._designs, Path(folder))


def interchange(
    *designs: PathLike | Mapping[str, Any],
    period: str = "day",
    quadratic: bool = False,
    progress: bool = True,
    **layers_and_settings: Any,
) -> Interchange:
    """Find the design index of an interchange, and the levels at its receivers.

    Parameters
    ----------
    *designs : path or dict
        Up to six: each a study file, or the keywords of `run`, such as `ramps` and `title`.
    period : {"day", "evening", "night"}
        Whose hourly flows and Leq are meant.
    quadratic : bool
        Compute the index with the quadratics printed in the paper on the Heda interchange, in
        place of the formulas that they were fitted to.
    progress, **layers_and_settings
        As for `run`. They hold for all designs, and are the design if none is given.

    Returns
    -------
    Interchange
        With the tables `comparison`, `index`, `profiles` and `receivers`.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> line = shapely.LineString([(0, 0), (300, 0)])
    >>> ramp = geopandas.GeoDataFrame({"flow": [400], "movement": "right"}, geometry=[line])
    >>> early = {"title": "early", "ramps": ramp.assign(speed_profile="0: 80; 100: 40; 300: 40")}
    >>> late = {"title": "late", "ramps": ramp.assign(speed_profile="0: 80; 200: 80; 300: 40")}
    >>> both = noisemap.interchange(early, late, crs="local", progress=False)
    >>> list(both.comparison)
    ['quantity', 'group', 'name', 'early', 'late', 'late - early']
    """
    return assess_designs(designs, layers_and_settings, period, quadratic, progress)


def assess_designs(
    designs: Sequence[PathLike | Mapping[str, Any]],
    keywords: Mapping[str, Any],
    period: str,
    quadratic: bool,
    progress: bool,
) -> Interchange:
    if len(designs) > MOST_DESIGNS:
        message = tr(
            "There are {count} designs.\nGive at most {limit}.",
            count=len(designs),
            limit=MOST_DESIGNS,
        )
        raise InputError(message, code="too-many-designs")
    if any(isinstance(design, pd.DataFrame) for design in designs):
        raise TypeError('Name each layer, as in interchange({"ramps": frame}).')
    given = [dict(d) if isinstance(d, Mapping) else {"study": d} for d in designs or [{}]]
    given = [merged(keywords, own) for own in given]
    paths = [Path(own.get("study") or "") for own in given]
    with reporting(progress) as bar:
        models: list[Model] = []
        for i, own in enumerate(given):
            with _naming(own.get("study") or tr("Design {number}", number=i + 1), len(given)):
                study = own.pop("study", None)
                models.append(prepare(study, own, Findings(), grid=False, facades=False)[0])
        names = design_names(
            [(m.study.title, p.stem, p.parent.name) for m, p in zip(models, paths, strict=True)]
        )
        check_comparable(names, models)
        checked = []
        for name, model in zip(names, models, strict=True):
            with _naming(name, len(given)):
                checked.append(CheckedDesign(name, model, period, quadratic))
        return Interchange(Designs([s.design(bar) for s in checked], key(period), quadratic))


@contextmanager
def _naming(design: PathLike, count: int) -> Iterator[None]:
    """Among several designs, say which one an error is in."""
    try:
        yield
    except InputError as error:
        named = tr("{design}:\n{problem}", design=design, problem=error.message)
        raise InputError(named if count > 1 else error.message, code=error.code) from None
