"""Tables as JSON takes them: rounded, and with null for no value."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd


def as_records(table: pd.DataFrame, digits: int = 2) -> list[dict[str, Any]]:
    shown = pd.DataFrame(table).drop(columns="geometry", errors="ignore").round(digits)
    return shown.astype(object).where(shown.notna(), None).to_dict("records")


def as_record(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same for one row."""
    return {name: _rounded(v) if isinstance(v, float) else v for name, v in values.items()}


def _rounded(value: float) -> float | None:
    return round(value, 2) if math.isfinite(value) else None
