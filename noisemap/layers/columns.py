"""The columns that each layer understands, and the other names that they go by."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.errors import InputError
from noisemap.text import key, listed, suggestion

Names = dict[str, tuple[str, ...]]  # our name: other names

CATEGORIES = ("light", "medium", "heavy", "moped", "motorcycle")
_NOISEMODELLING = (("lv",), ("mv",), ("hgv", "hv"), ("wav",), ("wbv",))
_CHINESE = (("小型车",), ("中型车",), ("大型车",), (), ("摩托车",))
_PERIODS = {"day": ("d", "昼间"), "evening": ("e", "晚间"), "night": ("n", "夜间")}
PERIOD_WORDS = {
    word: period for period, others in _PERIODS.items() for word in (period, *others, others[1][0])
}
_SHAPEFILE_NAME = 10  # bytes


def _periodic(
    name: str, short: Iterable[str] = (), chinese: Iterable[str] = (), also: Iterable[str] = ()
) -> Names:
    """A column for all periods and one for each; `short` names take _d, _e and _n."""
    short, chinese = tuple(short), tuple(chinese)
    names = {name: (*short, *chinese, *also)}
    for period, (letter, word) in _PERIODS.items():
        names[f"{name}_{period}"] = (
            *(f"{stem}_{letter}" for stem in short),
            *(form for stem in chinese for form in (word + stem, f"{stem}_{word}", stem + word)),
        )
    return names


def _traffic() -> Names:
    names = _periodic("flow", ["tv"], ["车流量", "交通量", "流量"])
    names |= _periodic("speed", [], ["车速", "速度"], ["speed_kmh", "设计车速"])
    names |= _periodic("heavy_share", [], ["大型车比例", "重车比例", "大车比例"])
    names |= _periodic("temperature", ["temp"])
    for category, short, chinese in zip(CATEGORIES, _NOISEMODELLING, _CHINESE, strict=True):
        names |= _periodic(category, short, [*chinese, *(f"{c}流量" for c in chinese)])
        names |= _periodic(
            f"speed_{category}", [f"{s}_spd" for s in short], [f"{c}车速" for c in chinese]
        )
    return names | {
        "aadt": ("daily_flow", "flow_daily", "daily_traffic", "adt", "日交通量", "日车流量"),
        "surface": ("pvmt", "路面"),
        "gradient": ("slope", "坡度", "纵坡"),
        "direction": ("way",),
        "junction": ("junc_type",),
        "junction_distance": ("junc_dist",),
        "studded_share": ("pm_stud",),
        "studded_months": ("ts_stud",),
    }


def _powers() -> Names:
    names = _periodic("lw", [], ["声功率级"], ["lwa", "lw_gen"]) | _periodic("lw_total")
    names["lw_evening"] += ("lw_eve",)
    names["lw_night"] += ("lw_nigh",)
    for hz in BANDS_HZ:
        names[f"lw_{hz}"] = (f"lw{hz}", f"hz{hz}")
        for period, (letter, _) in _PERIODS.items():
            names[f"lw_{hz}_{period}"] = (f"lw{letter}{hz}", f"hz{letter}{hz}")
    return names


_IDENTITY: Names = {
    "id": ("pk", "idsource", "idreceiver", "编号"),
    "name": ("名称", "道路名称", "路名"),
}
_HEIGHT: Names = {"height": ("height_m", "高度", "建筑高度")}
_FLOORS: Names = {"floors": ("storeys", "stories", "levels", "building:levels", "层数", "楼层数")}
_WALLS: Names = _HEIGHT | _FLOORS | {"absorption": ("g", "吸声系数")}
_AIM: Names = {"azimuth": ("方位角", "朝向"), "directivity": ()}
_RAMP: Names = {
    "speed_in": ("入口车速",),
    "speed_out": ("出口车速",),
    "heavy_speed_in": (),
    "heavy_speed_out": (),
}
_GARAGE: Names = (
    _periodic("flow", [], ["车流量", "流量"])
    | _periodic("turnover")
    | {"spaces": ("泊位数", "车位数"), "van_share": (), "duration": ()}
)

COLUMNS: dict[str, Names] = {
    "roads": _IDENTITY | _HEIGHT | _traffic(),
    "ramps": _IDENTITY | _HEIGHT | _traffic() | _RAMP,
    "traffic": _IDENTITY | _traffic() | _RAMP | {"period": ("时段",)},
    "garages": _IDENTITY | _HEIGHT | _AIM | _GARAGE,
    "sources": _IDENTITY | _HEIGHT | _AIM | _powers(),
    "buildings": _IDENTITY | _WALLS | {"people": ("pop", "人口")},
    "barriers": _IDENTITY | _WALLS,
    "ground": _IDENTITY | {"g": ("地面因子",)},
    "terrain": {"altitude": ("elevation", "elev", "z", "contour", "height", "高程")},
    "receivers": _IDENTITY | _HEIGHT,
    "area": _IDENTITY,
}
COLUMNS["traffic"]["id"] += ("road_id", "道路编号", "路段编号")


class Match(NamedTuple):
    found: dict[str, str]  # our name: the user's column
    guessed: dict[str, str]  # those of them that were cut short or translated
    unused: list[str]


def check_known(role: str, names: Iterable[str], section: str) -> None:
    """Refuse keys of a study's table that are not columns of the layer."""
    for name in names:
        if name not in COLUMNS[role]:
            raise InputError(
                f"[{section}.{role}]: '{name}' is not a column of {role}. "
                + suggestion(name, COLUMNS[role])
            )


def match_columns(role: str, columns: list[str], mapping: Mapping[str, str], label: str) -> Match:
    """Tell which of a layer's columns is which. The user's `mapping` wins, then our own names."""
    check_known(role, mapping, "columns")
    found, guessed = {}, {}
    for name, column in mapping.items():
        matches = [c for c in columns if c == column] or [
            c for c in columns if key(c) == key(column)
        ]
        if len(matches) != 1:
            raise InputError(
                f"{label}: there is no column '{column}', which [columns.{role}] gives for "
                f"'{name}'.\nIts columns are: {listed(columns, 40)}."
            )
        found[name] = matches[0]

    free = [column for column in columns if column not in found.values()]
    for tier, spellings in enumerate(_spellings(role)):
        claims: dict[str, list[str]] = {}
        for column in free:
            meanings = [name for name in spellings.get(key(column), ()) if name not in found]
            if len(meanings) > 1 and tier == 2:
                raise InputError(
                    f"{label}: the name '{column}' is cut short, and could be {listed(meanings)}.\n"
                    f'Say which under [columns.{role}], as in {meanings[0]} = "{column}".'
                )
            if meanings:
                claims.setdefault(meanings[0], []).append(column)
        for name, claimants in claims.items():
            if len(claimants) > 1 and name not in _IDENTITY:
                raise InputError(
                    f"{label}: the columns {listed(claimants)} all mean '{name}'.\n"
                    f'Remove one, or choose under [columns.{role}]: {name} = "{claimants[0]}".'
                )
            found[name] = claimants[0]
            free.remove(claimants[0])
            if tier == 2 or not key(claimants[0]).isascii():
                guessed[name] = claimants[0]
    return Match(found, guessed, free)


def _spellings(role: str) -> list[dict[str, list[str]]]:
    """What a column may mean: by our names, by others, and by either as a shapefile cuts it."""
    own: dict[str, list[str]] = {name: [name] for name in COLUMNS[role]}
    other = {alias: [name] for name, aliases in COLUMNS[role].items() for alias in aliases}
    cut: dict[str, list[str]] = {}
    for spelling, (name,) in (own | other).items():
        for encoding in ("utf-8", "gbk"):
            short = spelling.encode(encoding)[:_SHAPEFILE_NAME].decode(encoding, "ignore")
            if short not in own and short not in other and name not in cut.setdefault(short, []):
                cut[short].append(name)
    for short, names in cut.items():
        if all(name.startswith(f"{names[0]}_") for name in names[1:]):
            cut[short] = names[:1]  # alone, "heavy_shar" is the one for all periods
    return [own, other, cut]


def near_miss(role: str, column: str) -> str | None:
    """The column that an unrecognised name was probably meant to be."""
    close = difflib.get_close_matches(key(column), COLUMNS[role], n=1, cutoff=0.8)
    return close[0] if close else None
