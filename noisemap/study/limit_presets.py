"""Published limits and guide values, in dB(A). docs/decisions.md has their sources."""

from dataclasses import dataclass, field

from noisemap.messages import Message, tr
from noisemap.study.source_types import SOURCE_TYPES, roles_in

PERIOD_LIMITS = ("day", "evening", "night", "den")  # "den" is on Lden or Ldn


@dataclass(frozen=True)
class LimitPreset:
    title: Message
    scheme: str  # of its periods
    periods: tuple[str, ...]  # those that it limits
    zones: dict[str, tuple[float, ...]]  # a limit for each of those
    sources: tuple[str, ...]  # the layers that it covers, and perhaps "background"
    covers: Message
    not_applied: dict[str, Message]  # the parts of it that are not applied, by their finding's code
    peak_margins: dict[str, float] = field(default_factory=dict)
    on_top: tuple[str, ...] = ()  # zones that count wherever they overlap others; the last most
    fixed_hours: bool = True
    rates_impulses: bool = False  # garages count with their 5-second maxima, not energy means


PRESETS = {
    "gb3096": LimitPreset(
        tr("GB 3096-2008"),
        "cn",
        ("day", "night"),
        {"0": (50, 40), "1": (55, 45), "2": (60, 50), "3": (65, 55), "4a": (70, 55),
         "4b": (70, 60)},
        (*SOURCE_TYPES, "background"),
        tr("all ambient sound"),
        {
            "class-4-strips-not-drawn": tr(
                "Class 4a and 4b strips are not laid along roads and railways; draw them as zones, "
                "or name the roads under limits.strips."
            ),
        },
        peak_margins={"night": 15},
        on_top=("4a", "4b"),
        fixed_hours=False,
    ),
    "ta_laerm": LimitPreset(
        tr("TA Lärm"),
        "cn",
        ("day", "night"),
        {"industrial": (70, 70), "commercial": (65, 50), "urban": (63, 45), "mixed": (60, 45),
         "general_residential": (55, 40), "pure_residential": (50, 35), "hospital": (45, 35)},
        roles_in("installation"),
        tr("installations and private garages, but not public roads"),
        {
            "loudest-night-hour-not-derived": tr(
                "The night is rated by its loudest hour; give that hour's figures as the night's."
            ),
            "rating-penalties-not-added": tr(
                "No 6 dB is added for sensitive hours, and nothing for tones. Impulses count only "
                "for the gratings, doors and car parks of the garages layer."
            ),
            "other-installations-not-counted": tr(
                "Other installations count only if they are in the study, and no source is set "
                "aside as irrelevant."
            ),
        },
        peak_margins={"day": 30, "night": 20},
        rates_impulses=True,
    ),
    "16bimschv": LimitPreset(
        tr("16. BImSchV"),
        "cn",
        ("day", "night"),
        {"hospital": (57, 47), "residential": (59, 49), "mixed": (64, 54), "commercial": (69, 59)},
        roles_in("road traffic"),
        tr("new or substantially changed public roads"),
        {
            "substantial-change-not-judged": tr(
                "All roads in the study count; whether a change is substantial is not judged."
            ),
            "rls19-not-used": tr(
                "Levels are not computed with RLS-19 (that it is required is not confirmed)."
            ),
            "levels-not-rounded-up": tr(
                "Levels are not rounded up. That does not change whether a limit is exceeded."
            ),
        },
    ),
    "who2018": LimitPreset(
        tr("WHO 2018"),
        "eu",
        ("night", "den"),
        {"all": (45, 53)},
        roles_in("road traffic"),
        tr("road traffic"),
        {"limits-not-legal": tr("These are recommendations for health, not legal limits.")},
        fixed_hours=False,
    ),
}  # fmt: skip
