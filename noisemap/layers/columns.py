"""Match the columns of a user's layer to noisemap's column names."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from noisemap.errors import InputError
from noisemap.layers.names.common import IDENTITY
from noisemap.layers.names.layers import COLUMNS
from noisemap.messages import listed, sentences, tr
from noisemap.text import key, suggestion

_SHAPEFILE_NAME = 10  # bytes


class Match(NamedTuple):
    found: dict[str, str]  # our name: the user's column
    guessed: dict[str, str]  # the matches whose names were truncated or translated
    unused: list[str]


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
    found, guessed = {}, {}
    left_out = {name for name, column in mapping.items() if not column.strip()}
    for name, column in mapping.items():
        if name in left_out:
            continue
        matches = [c for c in columns if c == column] or [
            c for c in columns if key(c) == key(column)
        ]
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

    free = [column for column in columns if column not in found.values()]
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
            if len(claimants) > 1 and name not in IDENTITY:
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
    return Match(found, guessed, free)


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
    for short, names in cut.items():
        if all(name.startswith(f"{names[0]}_") for name in names[1:]):
            cut[short] = names[:1]  # alone, "heavy_shar" is the one for all periods
    return [own, other, cut]


def near_miss(role: str, column: str) -> str | None:
    """The column that an unrecognised name was probably meant to be."""
    close = difflib.get_close_matches(key(column), COLUMNS[role], n=1, cutoff=0.8)
    return close[0] if close else None
