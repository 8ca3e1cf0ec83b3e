"""Compute a study's base and its variants, and set them side by side."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from noisemap.arrays import Floats
from noisemap.engine.grid import Window
from noisemap.engine.pools import TilePool, open_pool
from noisemap.errors import InputError
from noisemap.export.pages.gains import one_height_warning
from noisemap.findings import Findings
from noisemap.mapping.assessment import Assessment, assess
from noisemap.mapping.gains import Gains, RunTables, floors_over_limit
from noisemap.mapping.levels import compute_levels
from noisemap.mapping.map_checks import road_end_warning
from noisemap.mapping.model import Model, build_model
from noisemap.mapping.variant_models import VariantModel, model_variants
from noisemap.messages import tr
from noisemap.study.impact import Impact
from noisemap.study.variants import BASE
from noisemap.tools._common.console import ProgressBar
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.variants.levels import variant_levels

MOST_LEVELS = 20_000_000  # cells times cases times source groups, as all of them stay in memory
_LONGEST_STEM = 40


@dataclass(frozen=True)
class Models:
    base: Model
    variants: list[VariantModel]

    @property
    def stems(self) -> list[str]:
        """What the files of each variant start with. The number keeps their order."""
        names = (re.sub(r"[\W_]+", "-", own.name.casefold()) for own in self.variants)
        return [f"{i}-{name[:_LONGEST_STEM]}".strip("-") for i, name in enumerate(names, 1)]


@dataclass(frozen=True)
class VariantOutcome:
    """One variant, against the base."""

    variant: VariantModel
    stem: str
    base: Assessment
    assessment: Assessment

    @property
    def name(self) -> str:
        return self.variant.name

    @cached_property
    def gains(self) -> Gains:
        return Gains(_tables(self.base), _tables(self.assessment), self.base.levels.names)

    def blocks(self) -> Iterator[tuple[Window, dict[str, Floats]]]:
        """Each indicator's difference, to a hundredth of a decibel."""
        for block in self.base.levels.blocks():
            before, after = (own.levels.in_block(block) for own in (self.base, self.assessment))
            yield block, {name: (after[name] - before[name]).round(2) + 0 for name in before}

    @property
    def figures(self) -> dict[str, Any]:
        figures = _totals(self.assessment) | self.gains.summary
        if (cost := self.variant.cost) is not None:
            figures["cost"] = cost
            for name, bought in (
                ("cost_per_person_decibel", figures.get("person_decibels", 0)),
                ("cost_per_excess_removed", figures.get("excess_removed", 0)),
            ):
                figures |= {name: round(cost / bought, 2)} if bought > 0 else {}
        return figures


@dataclass(frozen=True)
class VariantComparison:
    models: Models
    base: Assessment
    outcomes: list[VariantOutcome]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for the base, and one for each variant."""
        rows = [{"variant": BASE} | _totals(self.base)]
        rows += [{"variant": own.name} | own.figures for own in self.outcomes]
        return pd.DataFrame(rows)

    def table(self, name: str) -> Any:
        """The table of that name in each variant's `Gains`, one under the other; or None."""
        parts = {own.name: getattr(own.gains, name) for own in self.outcomes}
        parts = {variant: part for variant, part in parts.items() if part is not None}
        if not parts:
            return None
        return pd.concat(parts, names=["variant"]).reset_index("variant").reset_index(drop=True)


def read_models(path: PathLike | None, keywords: Mapping[str, Any]) -> Models:
    """Raises with the errors of all variants, before anything is computed."""
    findings = Findings()
    study, frames = study_and_layers(path, {**keywords, "variant": ""}, findings)
    if not study.variants:
        message = tr(
            "The study has no variants.\nAdd [[variants]] with a name and a change, such as "
            'layer = "roads" and set = {{ speed = 30 }}. {manual} has examples.',
            manual="docs/measures.md",
        )
        raise InputError(message, code="no-variants")
    facades = study.facades
    has_buildings = "buildings" in {**study.layers, **frames}
    if has_buildings and not {"every_floor", "height"} & facades.model_fields_set:
        facades = facades.model_copy(update={"every_floor": facades.enabled is not False})
        message = tr(
            "Every floor is computed, as a measure helps some floors more than others. To get the "
            "same totals from a plain run, set facades.every_floor = true."
        )
        if facades.every_floor:
            findings.note("assumption", "facades", message, code="every-floor-assumed")
    layers = {role: file for role, file in study.layers.items() if role != "sections"}
    study = study.model_copy(update={"facades": facades, "impact": Impact(), "layers": layers})
    base = build_model(study, frames, findings)
    base.refuse_if_no_receptors()
    _refuse_too_large(base)
    variants = model_variants(base, frames)
    findings.raise_errors()
    return Models(base, variants)


def compare_variants(
    models: Models, workers: int | None, scheduler: str | None, bar: ProgressBar | None
) -> VariantComparison:
    levels = compute_levels(models.base, {}, {}, workers, scheduler, bar)
    base, outcomes = assess(levels, workers), []
    with open_pool(workers, scheduler) as pool:
        for number, (variant, stem) in enumerate(
            zip(models.variants, models.stems, strict=True), 1
        ):
            if bar:
                bar.say(f"Variant {number} of {len(models.variants)}: {stem.partition('-')[2]}")
            own = variant_levels(levels, variant.reference, variant.model, pool, bar)
            outcomes.append(VariantOutcome(variant, stem, base, assess(own, workers)))
        _warn_of_road_ends(base, outcomes, pool)
    if any(own.gains.hides_floors for own in outcomes):
        models.base.findings.note("warning", "facades", one_height_warning(), code="one-floor-only")
    return VariantComparison(models, base, outcomes)


def _warn_of_road_ends(base: Assessment, outcomes: list[VariantOutcome], pool: TilePool) -> None:
    """Once. A variant that screens or calms the near road can make the missing part matter."""
    if warning := road_end_warning(base.levels, pool):
        base.model.findings.add(warning)
        return
    for own in outcomes:
        if warning := road_end_warning(own.assessment.levels, pool):
            message = tr("Variant '{name}': {problem}", name=own.name, problem=warning.message)
            base.model.findings.add(replace(warning, message=message))
            return


def _refuse_too_large(base: Model) -> None:
    cells, cases = base.grid.grid.size if base.grid else 0, len(base.study.variants) + 1
    if cells * cases * base.problem.groups > MOST_LEVELS:
        message = tr(
            "{cells:,} cells are too many for {cases} cases and {groups} source groups. The limit "
            "for their product is {limit:,}.\nGive a smaller area, or a larger grid.cell.",
            cells=cells,
            cases=cases,
            groups=base.problem.groups,
            limit=MOST_LEVELS,
        )
        raise InputError(message, code="variants-too-large")


def _tables(assessment: Assessment) -> RunTables:
    frames = assessment.buildings, assessment.facades, assessment.receivers
    return RunTables(*(frame if len(frame) else None for frame in frames))


def _totals(assessment: Assessment) -> dict[str, Any]:
    floors = floors_over_limit(_tables(assessment))
    return assessment.totals | ({} if floors is None else {"floors_over_limit": floors})
