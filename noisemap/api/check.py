"""Check a study without computing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from noisemap.diagnosis.problems import problem_frame
from noisemap.findings import Findings
from noisemap.layers.opening import collecting

if TYPE_CHECKING:
    pass

from noisemap.api.paths import PathLike
from noisemap.api.preparation import prepare


def check(study: PathLike | None = None, **layers_and_settings: Any) -> gpd.GeoDataFrame:
    """Find every problem and assumption in the input, without computing.

    Parameters
    ----------
    study, **layers_and_settings
        As for `run`.

    Returns
    -------
    GeoDataFrame
        With `kind` ("error", "warning", "repair" or "assumption"), `layer`, `feature` and
        `message`, and a row for each offending feature. The study can run if there is no error.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> garages = geopandas.GeoDataFrame({"spaces": [-5]}, geometry=[shapely.Point(0, 0)])
    >>> noisemap.check(garages=garages, crs="local").iloc[0, :3].tolist()
    ['error', 'garages', '0']
    """
    return problem_frame(find_problems(study, layers_and_settings))


def find_problems(study: PathLike | None, keywords: Mapping[str, Any]) -> Findings:
    findings = Findings()
    with collecting(findings, "study"):
        prepare(study, keywords, findings)[0].refuse_if_no_receptors()
    return findings
