"""The [impact] section: what a project adds at its protection targets, year by year."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from noisemap.messages import tr
from noisemap.study.emission import Emission, Year
from noisemap.study.fields import Level, Name, Number, Section, Whole

MOST_YEARS = 10
FARTHEST = 1000.0  # from a road, for its levels and compliance distances [m]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_as_list)
Floors = Annotated[list[Annotated[Whole, Field(ge=1)]], OneOrMore]
ByPeriod = dict[Literal["day", "evening", "night"], Level]


class Measured(Section):
    target: Name
    floors: Floors = []  # by default, all
    background: ByPeriod = {}
    current: ByPeriod = {}


class Impact(Section):
    project: Annotated[list[Name], OneOrMore] = []
    existing: bool = False  # the project's sources are there today, as when a road is widened
    years: Annotated[list[Year], OneOrMore] = []
    traffic: dict[Year, str] = {}
    targets: Annotated[list[Name], OneOrMore] = []
    measured: list[Measured] = []
    report_floors: Floors = []
    roads: Annotated[list[Name], OneOrMore] = []
    distances: Annotated[list[Annotated[Number, Field(gt=0, le=FARTHEST)]], Field(min_length=1)] = [
        10, 20, 30, 40, 50, 60, 80, 100, 150, 200,
    ]  # fmt: skip
    height: Annotated[Number, Field(gt=0, le=600)] = 1.2

    @property
    def all_years(self) -> list[int]:
        return sorted({*self.years, *self.traffic})

    def emission_in(self, year: int | None, emission: Emission) -> Emission:
        """Without growth for today, which is None, and for a year that has its own traffic."""
        grows = year is not None and year not in self.traffic and emission.growth is not None
        changed = {"year": year} if grows else {"year": None, "growth": None}
        return emission.model_copy(update=changed)

    def check_years(self, emission: Emission) -> None:
        """One year may have the traffic of the layers. Any other needs growth, or its own."""
        unknown = [year for year in self.all_years if year not in self.traffic]
        as_given = [emission.base_year] if emission.base_year else unknown[:1]
        if emission.growth is None and (rest := [year for year in unknown if year not in as_given]):
            raise ValueError(
                tr(
                    "impact.years has {year}, but nothing gives its traffic. Set base_year, year "
                    "and growth under [emission], or name a table under [impact.traffic]",
                    year=rest[0],
                )
            )
        for year in self.all_years:
            self.emission_in(year, emission).check_growth()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.model_fields_set and self.model_dump() != type(self)().model_dump():
            if not (self.project and self.all_years):
                raise ValueError(
                    tr(
                        "it needs 'project' and 'years', as in project = [\"Ring Road\"] and "
                        "years = [2027, 2033, 2041]"
                    )
                )
            if len(self.all_years) > MOST_YEARS:
                raise ValueError(tr("it can have at most {limit} years", limit=MOST_YEARS))
        return self
