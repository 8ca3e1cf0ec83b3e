"""Every key of a study, with its default and its limits."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from noisemap.acoustics.periods import SCHEMES, Period, Periods
from noisemap.messages import tr
from noisemap.study.barrier import BarrierSettings
from noisemap.study.decisions import Contributions, Exposure, FacadeSettings, Limits, preset_name
from noisemap.study.emission import Emission, is_model_file, is_traffic_table_file
from noisemap.study.fields import Celsius, Number, Section, Share, Wanted, Whole, Word
from noisemap.study.garages import SimulationSettings, Siting
from noisemap.study.impact import Impact
from noisemap.study.limit_presets import PRESETS
from noisemap.study.output import Output
from noisemap.study.rose import Rose
from noisemap.study.source_types import SOURCE_TYPES, SourceRole
from noisemap.study.variants import StudyVariant, parts_of, variant_files

FORMAT_VERSION = 1
LONGEST_RANGE = 20_000  # [m]
AUTO_RANGE = 2000.0  # the longest path with max_distance = "auto" [m]
AUTO_MARGIN = 500.0  # and how far its map reaches beyond the sources, without an area [m]

Role = Literal[
    SourceRole, "buildings", "barriers", "ground", "terrain", "receivers", "area", "traffic",
    "zones", "sections", "counts", "junctions", "candidates", "land", "outline", "alignment",
]  # fmt: skip
ROLES: tuple[Role, ...] = get_args(Role)
SITING_ROLES: tuple[Role, ...] = ("candidates", "land", "outline")  # named under [siting]
# The layers that only one command reads, and the section that names each.
OWN_SECTIONS: dict[Role, str] = dict.fromkeys(SITING_ROLES, "siting") | {"alignment": "barrier"}
SOURCE_ROLES: tuple[Role, ...] = tuple(SOURCE_TYPES)
# The sections with an entry by layer.
LAYER_TABLES = ("columns", "defaults", "layer_crs", "layer_unit", "z", "rows", "repeats")

Hour = Annotated[Number, Field(ge=0, le=24)]
Hours = tuple[Hour, Hour]  # from, to
Range = Annotated[Number, Field(ge=1, le=LONGEST_RANGE)]  # [m]
C0 = Annotated[Number, Field(ge=0, le=10)]  # [dB]


class PeriodSettings(Section):
    scheme: Annotated[Literal["eu", "cn"], Word] = "eu"
    day: Hours | None = None
    evening: Hours | None = None
    night: Hours | None = None

    @property
    def periods(self) -> Periods:
        own = {"day": self.day, "evening": self.evening, "night": self.night}
        given = tuple(Period(name, *hours) for name, hours in own.items() if hours)
        return given or SCHEMES[self.scheme]

    @model_validator(mode="after")
    def _fills_the_day(self) -> Self:
        periods = self.periods
        following = (*periods[1:], periods[0])
        if (
            (periods[0].name, periods[-1].name) != ("day", "night")
            or any(a.end % 24 != b.start % 24 for a, b in zip(periods, following, strict=True))
            or abs(sum(period.hours for period in periods) - 24) > 1e-9
            or min(period.hours for period in periods) == 0
        ):
            raise ValueError(
                tr(
                    "own hours need a day and a night, and may have an evening; each must start "
                    "where the one before ends, as in day = [6, 22] and night = [22, 6]"
                )
            )
        return self


class Propagation(Section):
    method: Annotated[Literal["cnossos", "iso9613"], Word] = "cnossos"
    max_distance: Range | Annotated[Literal["auto"], Word] = "auto"
    reflections: Annotated[Whole, Field(ge=0, le=3)] = 1
    lateral: bool = True
    temperature: Celsius = 15.0
    humidity: Annotated[Number, Field(gt=1, le=100)] = 70.0
    pressure: Annotated[Number, Field(ge=50, le=110)] = 101.325
    favourable: Share | list[Share] | dict[str, Share] = 0.5
    ground: Share = 0.0
    wall_absorption: Share = 0.1
    accuracy: Annotated[Literal["draft", "standard", "exact"], Word] = "standard"
    ground_method: Annotated[Literal["general", "alternative"], Word] = "general"
    c0: C0 | list[C0] | dict[str, C0] = 0.0
    rose: Rose | None = None

    @property
    def longest_path(self) -> float:
        """The range in metres."""
        return AUTO_RANGE if self.max_distance == "auto" else self.max_distance

    @property
    def margin(self) -> float:
        """How far a map without an area reaches beyond its sources [m]."""
        return AUTO_MARGIN if self.max_distance == "auto" else self.max_distance


class GridSettings(Section):
    cell: Annotated[Number, Field(gt=0, le=1000)] = 10.0
    height: Annotated[Number, Field(gt=0, le=600)] = 4.0
    enabled: bool = True


class Study(Section):
    format_version: Literal[1] = 1
    title: str = ""
    credit: str = ""
    crs: str | int | None = None
    calibration: str | None = None
    layers: dict[Role, str | list[str]] = {}  # a list holds the tiles of the terrain
    columns: dict[Role, dict[str, str]] = {}
    defaults: dict[Role, dict[str, float | str]] = {}
    layer_crs: dict[Role, str | int] = {}
    layer_unit: dict[Role, Annotated[Literal["m", "cm", "mm", "ft", "in"], Word]] = {}
    z: dict[Role, Annotated[Literal["height", "altitude", "ignore"], Word]] = {}
    rows: dict[Role, dict[str, Wanted]] = {}
    repeats: dict[Role, Annotated[Literal["add"], Word]] = {}
    periods: PeriodSettings = PeriodSettings()
    emission: Emission = Emission()
    propagation: Propagation = Propagation()
    grid: GridSettings = GridSettings()
    facades: FacadeSettings = FacadeSettings()
    limits: Limits = Limits()
    exposure: Exposure = Exposure()
    contributions: Contributions = Contributions()
    impact: Impact = Impact()
    output: Output = Output()
    simulation: SimulationSettings = SimulationSettings()
    siting: Siting = Siting()
    barrier: BarrierSettings = BarrierSettings()
    variants: Annotated[list[StudyVariant], Field(exclude=True)] = []  # they may hold frames
    variant: str = ""  # the one that is computed in place of the base

    @property
    def variant_parts(self) -> list[StudyVariant]:
        """The variants whose changes apply, in their order."""
        return parts_of(self.variants, self.variant) if self.variant else []

    @property
    def emission_temperature(self) -> float:
        own = self.emission.temperature
        return self.propagation.temperature if own is None else own

    @property
    def assesses_facades(self) -> bool:
        """Asking for every floor is asking for façades."""
        if self.facades.enabled is not None:
            return self.facades.enabled
        return self.grid.enabled or self.facades.every_floor

    @property
    def background(self) -> list[float] | None:
        """By period [dB(A)]."""
        given = self.contributions.background is not None
        return self.per_period("background", "contributions") if given else None

    @property
    def other_files(self) -> dict[str, str]:
        """The inputs that are no layers."""
        files = {"calibration": self.calibration} if self.calibration else {}
        files |= {f"traffic_{year}": path for year, path in self.impact.traffic.items()}
        files |= dict(variant_files(self.variant_parts))
        models = {"roads_model": self.emission.roads, "ramps_model": self.emission.ramps or ""}
        if is_traffic_table_file(self.emission.traffic_defaults):
            files["traffic_defaults"] = str(self.emission.traffic_defaults)
        return files | {name: path for name, path in models.items() if is_model_file(path)}

    def as_measured(self) -> Self:
        """The study that measurements are held against: uncalibrated, and in its base year."""
        emission = self.emission.model_copy(update={"year": None, "growth": None})
        return self.model_copy(update={"calibration": None, "emission": emission})

    def without_entries(self, role: Role, tables: Iterable[str]) -> Self:
        """For a layer that is not the study's file, to which some of LAYER_TABLES do not apply."""
        kept = {t: {r: v for r, v in getattr(self, t).items() if r != role} for t in tables}
        return self.model_copy(update=kept)

    def per_period(self, name: str, section: str = "propagation") -> list[float]:
        """A setting that is one number, or one for each period."""
        value = getattr(getattr(self, section), name)
        periods = [period.name for period in self.periods.periods]
        if isinstance(value, float):
            return [value] * len(periods)
        if isinstance(value, dict) and set(value) == set(periods):
            return [value[period] for period in periods]
        if isinstance(value, list) and len(value) == len(periods):
            return value
        raise ValueError(
            tr(
                "{section}.{key} needs one number, or one each for {periods}",
                section=section,
                key=name,
                periods=", ".join(periods),
            )
        )

    @model_validator(mode="before")
    @classmethod
    def _a_preset_brings_its_periods(cls, values: Any) -> Any:
        limits = values.get("limits")
        named = limits.get("preset") if isinstance(limits, dict) else None
        preset = PRESETS.get(str(preset_name(named)))
        return {"periods": {"scheme": preset.scheme}} | values if preset else values

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        self.per_period("favourable")
        self.per_period("c0")
        periods = [period.name for period in self.periods.periods]
        if self.propagation.rose and list(self.propagation.rose.by_period) != periods:
            message = tr(
                "propagation.rose needs one list of shares each for {periods}",
                periods=", ".join(periods),
            )
            raise ValueError(message)
        if self.contributions.background is not None:
            self.per_period("background", "contributions")
        self.impact.check_years(self.emission)
        for role, section in OWN_SECTIONS.items():
            if role in self.layers:
                raise ValueError(
                    tr("'{layer}' belongs under [{section}]", layer=role, section=section)
                )
        return self
