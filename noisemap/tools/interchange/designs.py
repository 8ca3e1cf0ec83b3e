"""Several designs in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.errors import InputError
from noisemap.json_rows import as_records
from noisemap.mapping.model import Model
from noisemap.messages import tr
from noisemap.tools.interchange.design import Design, in_order

MOST_DESIGNS = 6
INDEX, LEVEL = "design index (not a level)", "Leq dB(A)"
CAUTION = tr(
    "The design index only ranks designs. It is not a level at any place: never map it, or hold it "
    "against a limit."
)
_SAME_PLACE = 0.1  # [m]
_ITEM = ["quantity", "group", "name"]


@dataclass(frozen=True)
class Designs:
    designs: Sequence[Design]
    period: str
    quadratic: bool

    def stacked(self, table: str) -> pd.DataFrame:
        """One table of every design, one under the other."""
        parts = {design.name: getattr(design, table) for design in self.designs}
        parts = {name: part for name, part in parts.items() if len(part)} or parts
        return pd.concat(parts, names=["design"]).reset_index("design").reset_index(drop=True)

    def side_by_side(self) -> pd.DataFrame:
        """A column for each design, and for each later one its change from the first."""
        index, receivers = self.stacked("index"), self.stacked("receivers")
        parts = [in_order(index).assign(quantity=INDEX, value=lambda table: table["design_index"])]
        if len(receivers):
            name = receivers["id"].astype(str)
            repeat = name.groupby([receivers["design"], name]).cumcount()
            name = name.where(repeat == 0, name + " (" + (repeat + 1).astype(str) + ")")
            parts.append(
                receivers.assign(
                    quantity=LEVEL, group="receiver", name=name, value=receivers["leq"]
                )
            )
        values = pd.concat(parts).set_index([*_ITEM, "design"])["value"]
        items = values.index.droplevel("design").unique()
        first, *others = names = [design.name for design in self.designs]
        table = values.unstack().reindex(index=items, columns=names).rename_axis(columns=None)
        for name in others:
            table[f"{name} - {first}"] = table[name] - table[first]
        return table.reset_index()

    def as_json(self) -> dict[str, Any]:
        return {
            "caution": CAUTION,
            "period": self.period,
            "quadratic": self.quadratic,
            "designs": [
                {
                    "name": design.name,
                    "inputs": design.model.inputs,
                    "index": as_records(design.index),
                    "receivers": as_records(design.receivers),
                    "findings": [finding.as_json() for finding in design.model.findings],
                }
                for design in self.designs
            ],
            "comparison": as_records(self.side_by_side()),
        }


def design_names(candidates: Sequence[Sequence[str]]) -> list[str]:
    """The first kind of name that tells all the designs apart; else A, B and so on."""
    for names in zip(*candidates, strict=True):
        if len(set(names) - {"", *_ITEM}) == len(names):
            return list(names)
    return [chr(ord("A") + i) for i in range(len(candidates))]


def check_comparable(names: Sequence[str], models: Sequence[Model]) -> None:
    """Warn where two designs differ in more than their design."""
    first = models[0]
    for name, model in zip(names[1:], models[1:], strict=True):
        if model.study.periods.periods != first.study.periods.periods:
            message = tr(
                "{design} and {first} have different periods.\nGive both the same.",
                design=name,
                first=names[0],
            )
            raise InputError(message, code="designs-periods-differ")
        for section in ("emission", "propagation"):
            if getattr(model.study, section) != getattr(first.study, section):
                message = tr(
                    "[{section}] is not as in {first}, which changes the results too.",
                    section=section,
                    first=names[0],
                )
                model.findings.note("warning", "settings", message, code="designs-settings-differ")
        both = model.receivers.astype({"id": str}).merge(
            first.receivers.astype({"id": str}), on="id"
        )
        shift = np.hypot(both["x_x"] - both["x_y"], both["y_x"] - both["y_y"])
        shift = shift + (both["height_x"] - both["height_y"]).abs()
        if (shift.groupby(both["id"]).min() > _SAME_PLACE).any():
            message = tr(
                "Some receivers are not where those of the same id are in {first}.", first=names[0]
            )
            model.findings.note("warning", "receivers", message, code="designs-receivers-differ")
