"""What each building is used for."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisemap.arrays import Flags
from noisemap.layers.layer import Layer
from noisemap.layers.names.uses import HOUSE_WORDS, NAME_ENDINGS, USE_WORDS, USES
from noisemap.messages import listed, tr
from noisemap.text import key

_MOST_WORDS = 200  # of a column, that are looked up


class Uses(NamedTuple):
    use: NDArray[np.object_]  # one of USES
    stated: Flags
    is_house: Flags  # stated to be a single dwelling


def unstated_uses(empty: Flags) -> Uses:
    """Every building is a dwelling, unless it is `empty`: given 0 people."""
    nowhere = np.zeros(len(empty), bool)
    return Uses(np.where(empty, "other", "dwelling").astype(object), nowhere, nowhere)


def read_uses(layer: Layer, empty: Flags, assessed: Flags) -> Uses:
    """A word that is not known counts as no word, since the column may be meant for other ends."""
    if "use" not in layer.columns:
        _suspect_use_columns(layer)
    words = [key(text) for text in layer.filled_texts("use")]
    stated = np.array([word in USE_WORDS for word in words], bool)
    unknown = np.array([bool(word) for word in words], bool) & ~stated & assessed
    layer.report(
        "warning",
        unknown,
        tr(
            "{column} is {found}",
            column=layer.called("use"),
            found=listed(sorted({f"'{words[row][:30]}'" for row in np.flatnonzero(unknown)})),
        ),
        tr(
            "That is not a known use, so these buildings count as dwellings unless they have 0 "
            "people. The known uses are: {known}.",
            known=", ".join(USES),
        ),
        code="building-use-unknown",
    )
    use = unstated_uses(empty).use
    use[stated] = [USE_WORDS[word] for word in words if word in USE_WORDS]

    unsaid = np.flatnonzero(empty & ~stated & assessed)
    names = [key(name) for name in layer.texts("name", unsaid)]
    for meant, endings in NAME_ENDINGS.items():
        use[unsaid[np.array([name.endswith(endings) for name in names], bool)]] = meant
    named = unsaid[use[unsaid] != "other"]
    layer.report(
        "assumption",
        named,
        tr("there are no residents and no 'use'"),
        tr(
            "By their names, these are judged as schools or hospitals: {names}.",
            names=listed(layer.texts("name", named)),
        ),
        code="building-use-from-name",
    )
    return Uses(use, stated, np.array([word in HOUSE_WORDS for word in words], bool))


def _suspect_use_columns(layer: Layer) -> None:
    """Have an unknown column reported if most of its words are uses, and not all are dwellings."""
    for column in layer.unused:
        counts = layer.frame[column].dropna().astype(str).value_counts()
        counts = counts.drop(["", "yes"], errors="ignore").head(_MOST_WORDS)
        uses = np.array([USE_WORDS.get(key(word), "") for word in counts.index], str)
        if counts[uses != ""].sum() > counts.sum() / 2 and set(uses) - {"", "dwelling"}:
            layer.lookalikes.setdefault(column, "use")
