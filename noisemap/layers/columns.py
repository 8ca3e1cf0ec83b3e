"""Match the columns of a user's layer to noisemap's column names."""

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from noisemap.acoustics.bands import BANDS_HZ
from noisemap.errors import InputError
from noisemap.layers.names.common import IDENTITY
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import listed, sentences, tr
from noisemap.text import key, suggestion

_SHAPEFILE_NAME = 10  # bytes
# Foreign columns often resemble these, as 'lw_31' does 'lw_315'.
_NEVER_MEANT = re.compile(rf"aadt_|period|lw_(?!({'|'.join(map(str, BANDS_HZ))})(_|$))\d")
_COUNTED = re.compile(
    "(?!heavy_(sp|acc))(" + "|".join(("flow", "aadt", "people", *CATEGORIES)) + ")"
)


class Match(NamedTuple):
    found: dict[str, str]  # our name: the user's column
    guessed: dict[str, str]  # the matches whose names were truncated or translated
    unused: list[str]
    sums: dict[str, list[str]]  # our name: the columns that the user adds up for it


def check_known(role: str, names: Iterable[str], section: str) -> None:
    """Refuse keys of a study's table that are not columns of the layer."""
    for name in names:
        if name not in COLUMNS[role]:
            problem = tr(
                "[{section}.{layer}]: '{name}' is not a column of {layer}.",
                section=section,
                layer=role,
                name=name,
            )
            raise InputError(
                sentences(problem, suggestion(name, COLUMNS[role])), code="column-unknown"
            )


def match_columns(role: str, columns: list[str], mapping: Mapping[str, str], label: str) -> Match:
    """Match a layer's columns to our names.

    The user's `mapping` is applied first, then our own names, then aliases, and last the names as
    a shapefile truncates them. A name that is mapped to "" is left out: no column gives it.
    """
    check_known(role, mapping, "columns")
    found, guessed, sums = {}, {}, {}
    left_out = {name for name, column in mapping.items() if not column.strip()}
    for name, column in mapping.items():
        if name in left_out:
            continue
        matches = _named(column, columns)
        parts = [_named(part.strip(), columns) for part in column.split("+")]
        if not matches and _COUNTED.match(name) and all(len(part) == 1 for part in parts):
            found[name], sums[name] = column, [own for (own,) in parts]
            continue
        if len(matches) != 1:
            raise InputError(
                tr(
                    "{file}: there is no column '{column}', which [columns.{layer}] gives for "
                    "'{name}'.\n"
                    "Its columns are: {columns}.",
                    file=label,
                    column=column,
                    layer=role,
                    name=name,
                    columns=listed(columns, 40),
                ),
                code="mapped-column-missing",
            )
        found[name] = matches[0]

    taken = {*found.values()}.union(*sums.values())
    free = [column for column in columns if column not in taken]
    for tier, spellings in enumerate(spellings_of(role)):
        claims: dict[str, list[str]] = {}
        for column in free:
            meanings = [n for n in spellings.get(key(column), ()) if n not in {*found, *left_out}]
            if len(meanings) > 1 and tier == 2:
                raise InputError(
                    tr(
                        "{file}: the name '{column}' is cut short, and could be {meanings}.\n"
                        'Say which under [columns.{layer}], as in {example} = "{column}".',
                        file=label,
                        column=column,
                        meanings=listed(meanings),
                        layer=role,
                        example=meanings[0],
                    ),
                    code="column-name-truncated",
                )
            if meanings:
                claims.setdefault(meanings[0], []).append(column)
        for name, claimants in claims.items():
            if len(claimants) > 1 and name not in (*IDENTITY, "period"):
                raise InputError(
                    tr(
                        "{file}: the columns {columns} all mean '{name}'.\n"
                        'Remove one, or choose under [columns.{layer}]: {name} = "{example}".',
                        file=label,
                        columns=listed(claimants),
                        name=name,
                        layer=role,
                        example=claimants[0],
                    ),
                    code="column-ambiguous",
                )
            found[name] = claimants[0]
            free.remove(claimants[0])
            if tier == 2 or not key(claimants[0]).isascii():
                guessed[name] = claimants[0]
    return Match(found, guessed, free, sums)


def _named(name: str, columns: list[str]) -> list[str]:
    return [c for c in columns if c == name] or [c for c in columns if key(c) == key(name)]


@cache
def spellings_of(role: str) -> list[dict[str, list[str]]]:
    """Three look-ups from a spelling to our names: own names, aliases, and both truncated."""
    own: dict[str, list[str]] = {name: [name] for name in COLUMNS[role]}
    other = {alias: [name] for name, aliases in COLUMNS[role].items() for alias in aliases}
    cut: dict[str, list[str]] = {}
    for spelling, (name,) in (own | other).items():
        for encoding in ("utf-8", "gbk"):
            short = spelling.encode(encoding)[:_SHAPEFILE_NAME].decode(encoding, "ignore")
            if short not in own and short not in other and name not in cut.setdefault(short, []):
                cut[short].append(name)
    cut.pop("background", None)  # a whole word, which other people's layers use for their own ends
    for short, names in cut.items():
        if all(name.startswith(f"{names[0]}_") for name in names[1:]):
            cut[short] = names[:1]  # alone, "heavy_shar" is the one for all periods
    return [own, other, cut]


def near_miss(role: str, column: str) -> str | None:
    """The column that an unrecognised name was probably meant to be."""
    names = [name for name in COLUMNS[role] if not _NEVER_MEANT.match(name)]
    close = difflib.get_close_matches(key(column), names, n=1, cutoff=0.8)
    return close[0] if close else None
