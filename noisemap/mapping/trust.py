"""How far a map can be trusted, by where its traffic comes from.

The figures are those of docs/validation.md. scripts/validation.py writes both.
"""

import json
from collections.abc import Mapping
from importlib.resources import files

import numpy as np

from noisemap.acoustics.bands import a_weighted
from noisemap.messages import Message, listed, tr
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.modelled import ModelledLayer

_SHARES = {
    "counted": tr("{share:.0f} % counted"),
    "carried": tr("{share:.0f} % carried from a count on the same street"),
    "given": tr("{share:.0f} % given in the layer, of unstated origin"),
    "assumed": tr("{share:.0f} % assumed"),
}


def flow_source_shares(sources: Mapping[str, ModelledLayer]) -> dict[str, dict[str, float]]:
    """The per cent of the roads' length, and of their power by day, for each source of flows."""
    parts = []
    for own in sources.values():
        if isinstance(own, ModelledTraffic) and len(emitters := own.emitters):
            length = np.hypot(*(emitters.end - emitters.start)[:, :2].T)
            power = length * a_weighted(emitters.power[:, 0]).sum(axis=-1)
            parts.append((own.flow_source[emitters.feature], length * (power > 0), power))
    if not parts:
        return {}
    source, length, power = map(np.concatenate, zip(*parts, strict=True))
    present = [name for name in _SHARES if length[source == name].any()]
    return {
        measure: {name: 100 * weight[source == name].sum() / weight.sum() for name in present}
        for measure, weight in (("length", length), ("power", power))
        if present
    }


def trust_statements(sources: Mapping[str, ModelledLayer]) -> list[Message]:
    """Nothing if the study has no road traffic, as only that was compared with measurements."""
    shares = flow_source_shares(sources)
    if not shares:
        return []
    figures = json.loads((files("noisemap.mapping") / "validation.json").read_text("utf-8"))
    length, power = (
        listed(tr(_SHARES[name], share=share) for name, share in own.items())
        for own in shares.values()
    )
    if len(shares["length"]) == 1:
        origin = tr("The flows of the roads are {length}.", length=length)
    else:
        origin = tr(
            "By length, the flows of the roads are {length}. By sound power, they are {power}.",
            length=length,
            power=power,
        )
    return [
        origin,
        tr(
            "With counted traffic, expect an error of {low:.0f} to {high:.0f} dB beside a road. "
            "The root mean square error was {barcelona_rmse:.1f} dB for Lden at "
            "{barcelona_stations} monitors in Barcelona, and {tokyo_rmse:.1f} dB for "
            "{tokyo_levels} levels in Tokyo.",
            low=min(figures["barcelona_rmse"], figures["tokyo_rmse"]),
            high=max(figures["barcelona_rmse"], figures["tokyo_rmse"]),
            **figures,
        ),
        tr(
            "With traffic assumed from the class of a road, expect an error of about "
            "{assumed_rmse:.0f} dB, and twice that on some streets. The assumed flow alone is off "
            "by {flow_rmse:.1f} dB in European cities. Do not judge a single building by it.",
            **figures,
        ),
        tr(
            "Only CNOSSOS-EU beside city roads was compared with measurements. Levels behind "
            "buildings or barriers, far from a road, or from other sources were not. The page "
            "“Validation” of the manual has the details."
        ),
    ]
