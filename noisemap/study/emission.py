"""The [emission] section."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisemap.messages import tr
from noisemap.study.fields import Celsius, Number, Section, Share, Whole
from noisemap.text import key

MODELS = ("cnossos", "five_classes", "china_highway", "kunming-1984")
_NAMES = {key(name): name for name in MODELS} | {"kunming": "kunming-1984"}
# Of a day's traffic in 07-19, 19-23 and 23-07: Berlin's hourly counts of 2023, 231 cross-sections.
MEASURED_SPLIT = (0.72, 0.14, 0.14)
TRAFFIC_TABLES = {key(name): name for name in ("measured", "urban", "rural", "wg-aen")}
_MOST_GROWTH = 100.0  # times the traffic in the layers


def is_model_file(value: object) -> bool:
    return str(value).strip().lower().endswith(".json")


def _model(value: Any) -> str:
    if is_model_file(value):
        return str(value).strip()
    if key(value) not in _NAMES:
        raise ValueError(
            tr("it should be {models}, or a fitted model's .json file", models=", ".join(MODELS))
        )
    return _NAMES[key(value)]


def is_traffic_table_file(value: object) -> bool:
    return isinstance(value, str) and "." in value


def check_traffic_table(value: Any) -> str:
    """The name of a built-in table of default traffic, or the user's file."""
    if is_traffic_table_file(value):
        return str(value).strip()
    if key(value) not in TRAFFIC_TABLES:
        names = ", ".join(TRAFFIC_TABLES.values())
        raise ValueError(tr("it should be {tables}, or the file of your own table", tables=names))
    return TRAFFIC_TABLES[key(value)]


def _split(value: tuple[float, float, float]) -> tuple[float, float, float]:
    if abs(sum(value) - 1) > 1e-6:
        raise ValueError(
            tr("the shares of 07–19, 19–23 and 23–07 should add up to 1, as in [0.72, 0.14, 0.14]")
        )
    return value


def _rate(value: Any) -> Any:
    if isinstance(value, str) and key(value).endswith("%"):
        return float(value.strip()[:-1]) / 100
    if isinstance(value, int | float) and not -0.5 <= value <= 0.5:
        raise ValueError(
            tr('it should be a share per year, from -0.5 to 0.5: write 3 % as 0.03 or "3 %"')
        )
    return value


Model = Annotated[str, BeforeValidator(_model)]
Year = Annotated[Whole, Field(ge=1900, le=2200)]


class Emission(Section):
    roads: Model = "cnossos"
    ramps: Model | None = None
    edition: Annotated[
        Literal[2021, 2015],
        BeforeValidator(lambda v: int(v) if isinstance(v, str) and v.isdigit() else v),
    ] = 2021
    temperature: Celsius | None = None
    reference_distance: Annotated[Number, Field(ge=1, le=1000)] | None = None
    traffic_defaults: Annotated[str, BeforeValidator(check_traffic_table)] | None = None
    daily_split: Annotated[tuple[Share, Share, Share], AfterValidator(_split)] = MEASURED_SPLIT
    terrain_gradient: bool = True
    base_year: Year | None = None
    year: Year | None = None
    growth: Annotated[Number, Field(ge=-0.5, le=0.5), BeforeValidator(_rate)] | None = None

    def model_for(self, role: str) -> str:
        return self.ramps if role == "ramps" and self.ramps else self.roads

    @property
    def traffic_factor(self) -> float:
        """The factor that turns the flows of `base_year` into those of `year`."""
        if self.base_year is None or self.year is None or self.growth is None:
            return 1.0
        return (1 + self.growth) ** (self.year - self.base_year)

    @model_validator(mode="after")
    def _reference_distance_is_used(self) -> Self:
        if self.reference_distance and {self.roads, self.model_for("ramps")} <= set(MODELS[:3]):
            raise ValueError(tr("'reference_distance' is only for a fitted model or kunming-1984"))
        return self

    @model_validator(mode="after")
    def _forecast_is_complete(self) -> Self:
        if self.year is not None and None in (self.base_year, self.growth):
            raise ValueError(
                tr(
                    "'year' needs 'base_year', the year of the flows in the layers, and "
                    "'growth', their growth per year, as in growth = 0.03"
                )
            )
        if self.year is None and self.growth is not None:
            raise ValueError(tr("'growth' needs 'year', the year to map, and 'base_year'"))
        self.check_growth()
        return self

    def check_growth(self) -> None:
        if not 1 / _MOST_GROWTH <= self.traffic_factor <= _MOST_GROWTH:
            raise ValueError(
                tr(
                    "the years and 'growth' multiply the traffic by {factor:.3g}, and the limit "
                    "is {limit:g} times more or less",
                    factor=self.traffic_factor,
                    limit=_MOST_GROWTH,
                )
            )
