"""The models of a study's variants, checked against that of its base."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from noisemap.errors import InputError
from noisemap.findings import Finding, Findings
from noisemap.layers.opening import collecting
from noisemap.mapping.model import Model, place_receptors
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.mapping.scene_change import SceneChange
from noisemap.messages import tr
from noisemap.study.loading import with_variant
from noisemap.study.settings import Role, Study
from noisemap.study.variants import Change, StudyVariant

_COUNTING = ("affected", "total", "noun", "ids")  # of `Sheet.report`


@dataclass(frozen=True)
class VariantModel:
    model: Model  # on the grid of the base
    reference: StudyScene  # the base, with its shapes cut as the variant cuts them

    @property
    def name(self) -> str:
        return self.model.study.variant

    @property
    def cost(self) -> float | None:
        """None unless every part that changes features has a price."""
        total, priced = 0.0, False
        for part in self.model.study.variant_parts:
            costs = [own.cost for own in self.model.changes if own.variant == part.name]
            if part.cost is None and None in costs:
                return None
            total += sum(cost or 0 for cost in (part.cost, *costs))
            priced |= part.cost is not None or bool(costs)
        return total if priced else None


def model_variants(base: Model, frames: Mapping[Role, Any]) -> list[VariantModel]:
    """What the variants find beyond the base is added to its findings, errors too."""
    models, known = [], [_substance(finding) for finding in base.findings]
    for variant in base.study.variants:
        findings = Findings()
        with collecting(findings, "variants"):
            models.append(_model_variant(base, variant.name, frames, findings))
        for finding in findings:
            if _substance(finding) not in known:
                message = tr(
                    "Variant '{name}': {problem}", name=variant.name, problem=finding.message
                )
                base.findings.add(replace(finding, message=message))
    return models


def _substance(finding: Finding) -> object:
    """Without the count of features, which changes where a variant cuts, adds or removes some."""
    if not finding.features:
        return str(finding.message)
    values = {name: value for name, value in finding.values.items() if name not in _COUNTING}
    ids = set(finding.features)
    whole = {own for own in ids if own.rpartition("/")[0] not in ids}  # "7/2" is cut from "7"
    return finding.code, finding.layer, whole, values


def _model_variant(
    base: Model, name: str, frames: Mapping[Role, Any], findings: Findings
) -> VariantModel:
    crs = "local" if base.crs is None else base.crs.to_wkt()
    study = with_variant(base.study, name).model_copy(update={"crs": crs})
    model = replace(place_receptors(build_scene(study, frames, findings)), grid=base.grid)
    reference = _reference(base, study, frames)
    if SceneChange(reference, model).is_empty and _occupancy(model) == _occupancy(base):
        message = tr(
            "It changes no source, no obstacle and no resident.\nIts features may be out of range, "
            "or its settings may be those of the base or have no effect."
        )
        raise InputError(message, code="variant-changes-nothing")
    return VariantModel(model, reference)


def _occupancy(model: Model) -> list[list[Any]]:
    stock = model.stock
    return [own.tolist() for own in (stock.people, stock.floors, stock.use, stock.assign)]


def _reference(base: Model, study: Study, frames: Mapping[Role, Any]) -> StudyScene:
    """A cut alone moves the points at which a line is computed, which is no effect of the plan."""
    cuts = [
        Change.model_construct(layer=change.layer, where=change.where, within=change.within)
        for part in study.variant_parts
        for change in part.changes
        if change.within is not None and change.layer in base.layers
    ]
    if not cuts:
        return base
    cutting = StudyVariant.model_construct(name=study.variant, changes=cuts)
    only_cut = base.study.model_copy(update={"variants": [cutting], "variant": study.variant})
    try:
        return build_scene(only_cut, frames, Findings())
    except InputError:  # its filter is for features that the variant adds
        return base
