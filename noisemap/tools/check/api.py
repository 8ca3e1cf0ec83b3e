"""Check a study without computing."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import geopandas as gpd

from noisemap.findings import Findings
from noisemap.layers.opening import collecting
from noisemap.mapping.model import place_receptors
from noisemap.mapping.overview import LayerOverview, ModelParts, layer_overviews
from noisemap.mapping.plausibility import warn_of_implausible
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.mapping.variant_models import model_variants
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.barrier.inputs import read_alignment
from noisemap.tools.check.problems import problem_frame
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.search import plan_search


class Checked(NamedTuple):
    findings: Findings
    overviews: list[LayerOverview]

    @property
    def layers(self) -> dict[str, dict[str, Any]]:
        return {overview.layer: overview.as_json() for overview in self.overviews}


def check(study: PathLike | None = None, **layers_and_settings: Any) -> gpd.GeoDataFrame:
    """Find every problem and assumption in the input, without computing.

    Parameters
    ----------
    study, **layers_and_settings
        As for `run`, or for `site` if there are candidates. A barrier's `alignment` is read too.

    Returns
    -------
    GeoDataFrame
        A row for each feature concerned, with `kind` ("error", "warning", "repair" or
        "assumption"), `layer`, `feature`, `message` and `code`. The code names the kind of problem
        and stays the same in later releases. The study can run if there is no error.

        Its `attrs["layers"]` is a dict that tells what was understood of each layer, such as the
        roads' `length_km` and `daily_median`. The manual lists the keys.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> garages = geopandas.GeoDataFrame({"spaces": [-5]}, geometry=[shapely.Point(0, 0)])
    >>> noisemap.check(garages=garages, crs="local").iloc[0, :3].tolist()
    ['error', 'garages', '0']
    """
    checked = check_study(study, layers_and_settings)
    problems = problem_frame(checked.findings)
    problems.attrs["layers"] = checked.layers
    return problems


def check_study(study: PathLike | None, keywords: Mapping[str, Any]) -> Checked:
    findings, assessed = Findings(), ModelParts()
    scene: StudyScene | None = None
    with collecting(findings, "study"):
        settings, frames = study_and_layers(study, keywords)
        if settings.siting.candidates or "candidates" in frames:
            siting = read_siting_input(settings, frames, findings)
            scene = siting.model
            assessed = ModelParts(None, siting.model.receivers, siting.noise_limits)
            plan_search(siting)
        else:
            if settings.barrier.alignment:
                frames.setdefault("alignment", settings.barrier.alignment)
            scene = build_scene(settings, frames, findings)
            read_alignment(scene)
            model = place_receptors(scene)
            assessed = ModelParts(model.stock, model.receivers, model.noise_limits)
            model.refuse_if_no_receptors()
            if not settings.variant:
                model_variants(model, frames)
    overviews = layer_overviews(scene, assessed) if scene else []
    warn_of_implausible(overviews, findings)  # also where another layer's errors stop a run
    return Checked(findings, overviews)
