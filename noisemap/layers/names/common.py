"""Names that several layers share."""

from collections.abc import Iterable

from noisemap.layers.names import words

Names = dict[str, tuple[str, ...]]  # our name: other names

PERIODS = {"day": ("d", "昼间"), "evening": ("e", "晚间"), "night": ("n", "夜间")}
PERIOD_WORDS = {
    word: period for period, others in PERIODS.items() for word in (period, *others, others[1][0])
}
# What a cell of the column 'period' may hold.
PERIOD_CELLS = (
    PERIOD_WORDS
    | {word: period for period, text in words.PERIODS.items() for word in text.split()}
    | {
        "día": "day",
        "soirée": "evening",
        "白天": "day",
        "ld": "day",
        "le": "evening",
        "ln": "night",
    }
)
PERIOD: Names = {"period": ("时段", "periode", "période", "periodo", "período", "zeitraum")}
IDENTITY: Names = {
    "id": ("pk", "idsource", "idreceiver", "编号"),
    "name": ("名称", "道路名称", "路名"),
}
HEIGHT: Names = {"height": ("height_m", "高度", "建筑高度")}
AIM: Names = {"azimuth": ("方位角", "朝向"), "directivity": ()}


def without_period(name: str) -> str:
    stem, _, last = name.rpartition("_")
    return stem if last in PERIODS else name


def periodic(
    name: str, short: Iterable[str] = (), chinese: Iterable[str] = (), also: Iterable[str] = ()
) -> Names:
    """A column for all periods and one for each; `short` names take _d, _e and _n."""
    short, chinese = tuple(short), tuple(chinese)
    names = {name: (*short, *chinese, *also)}
    for period, (letter, word) in PERIODS.items():
        names[f"{name}_{period}"] = (
            *(f"{stem}_{letter}" for stem in short),
            *(form for stem in chinese for form in (word + stem, f"{stem}_{word}", stem + word)),
        )
    return names
