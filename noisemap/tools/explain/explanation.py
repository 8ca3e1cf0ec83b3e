"""The sources and paths that make the level at one place."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import A_WEIGHTING_DB, BANDS_HZ, to_decibels, to_energy
from noisemap.acoustics.periods import indicator_levels
from noisemap.arrays import Floats
from noisemap.engine.inspection import Inspection, Path
from noisemap.errors import InputError
from noisemap.json_rows import as_records
from noisemap.layers.crs import crs_name
from noisemap.layers.opening import extent_text
from noisemap.layers.vertical import TALLEST_STRUCTURE
from noisemap.mapping.groups import BACKGROUND
from noisemap.mapping.model import Model
from noisemap.messages import tr
from noisemap.propagation.terms import CNOSSOS
from noisemap.tools.explain.pieces import inspect_pieces, piece_lengths

MOST_RAYS = 2000
_WORTH_SHOWING = 0.01  # of the energy, for all the paths that go one way


@dataclass(frozen=True)
class Explained:
    model: Model
    x: float
    y: float
    height: float
    levels: dict[str, float]
    sources: pd.DataFrame  # loudest first
    rays: gpd.GeoDataFrame  # loudest first
    paths: list[Path]  # of the rays
    terms: dict[int, pd.DataFrame]  # by rank: of the first few, and of the strongest of each way

    def as_json(self) -> dict[str, Any]:
        rows = partial(as_records, digits=3)
        rays = rows(self.rays.iloc[[rank - 1 for rank in self.terms]])
        for ray, terms in zip(rays, self.terms.values(), strict=True):
            ray["terms"] = {
                name: list(row.values()) for name, row in zip(terms.index, rows(terms), strict=True)
            }
        place = {"x": self.x, "y": self.y, "height": self.height, "crs": crs_name(self.model.crs)}
        levels = rows(pd.DataFrame([self.levels]))[0]
        return place | {
            "levels": levels,
            "sources": rows(self.sources),
            "ways": rows(ways_of(self.rays)),
            "bands_hz": BANDS_HZ,
            "paths": rays,
            "assumptions": [finding.as_json() for finding in self.model.findings],
        }


def explain_place(
    model: Model, x: float, y: float, height: float | None, detailed: int
) -> Explained:
    """Rank the sources and paths at a place, with the terms of the `detailed` strongest paths."""
    height = model.study.grid.height if height is None else height
    inspection, energy = _inspect(model, x, y, height)
    periods = model.study.periods.periods
    origins = _origins(model, inspection)
    features, by_feature = _by_feature(origins, energy)
    if model.study.background is not None:
        row = pd.DataFrame("", [0], features.columns).assign(layer=BACKGROUND)
        features = pd.concat([features, row], ignore_index=True)
        by_feature = np.vstack([by_feature, to_energy(model.study.background)])
    levels = indicator_levels(by_feature.sum(axis=0), periods)
    total = {name: float(level) for name, level in levels.items()}
    whole_day = list(total)[-1]

    def with_levels(table: pd.DataFrame, energy: Floats) -> pd.DataFrame:
        table = table.assign(**indicator_levels(energy, periods))
        table["share"] = 10 ** ((table[whole_day] - total[whole_day]) / 10)
        return table.sort_values("share", ascending=False, kind="stable")

    strongest = with_levels(origins.drop(columns="row"), energy).head(MOST_RAYS)
    paths = [inspection.path(piece) for piece in strongest.index]
    rays = gpd.GeoDataFrame(
        strongest.assign(
            kind=[p.kind for p in paths],
            order=[p.order for p in paths],
            length=[p.section["length"] for p in paths],
            deck=[_screening_deck(p) for p in paths],
            way=[_way(p) for p in paths],
            piece_length=piece_lengths(inspection)[strongest.index],
        ),
        geometry=[shapely.linestrings(path.route["x"], path.route["y"]) for path in paths],
        crs=model.crs,
    )
    rays, lengths = _ranked(rays), np.nan_to_num(rays["piece_length"], nan=1)
    terms = {}
    for rank in sorted({*rays["rank"][:detailed], *(leading_ranks(rays) if detailed else ())}):
        piece = strongest.index[rank - 1]
        power = inspection.place.sources.power[inspection.pieces["emitter"][piece]]
        is_line = inspection.emitters["length"][piece] > 0
        terms[rank] = _terms(
            model, paths[rank - 1], power * lengths[rank - 1], energy[piece], is_line
        )
    sources = with_levels(features, by_feature)
    return Explained(model, x, y, height, total, _ranked(sources), rays, paths, terms)


def ways_of(rays: gpd.GeoDataFrame) -> pd.DataFrame:
    """For each `way`, the `share` of all its rays and the rank of the `strongest`."""
    ways = rays.groupby("way", as_index=False).agg(
        share=("share", "sum"), paths=("rank", "size"), strongest=("rank", "min")
    )
    return ways.sort_values("share", ascending=False)


def leading_ranks(rays: gpd.GeoDataFrame) -> list[int]:
    """The strongest ray of each way that matters. The first few rays are often neighbours.

    A screen that works lets little through, so the path over it is shown however weak it is.
    """
    ways = ways_of(rays)
    matters = (ways["share"] >= _WORTH_SHOWING) | (ways["way"] == "over")
    return list(map(int, ways["strongest"][matters]))


def _way(path: Path) -> str:
    """Whether it is "open", goes "over" or "around" an obstacle, or is "reflected"."""
    if path.kind != "direct":
        return "reflected" if path.order else "around"
    section, edges = path.section, path.edges[0]
    sight = np.interp(
        edges["u"], [0, section["length"]], [section["z_source"], section["z_receptor"]]
    )
    covered = len(path.decks) and section["covered"]
    return "over" if covered or (edges["z"] > sight).any() else "open"


def _screening_deck(path: Path) -> str:
    """Whether the path ends "under" a deck that it is on, or bends over the "rim" of one."""
    if len(path.decks) and path.section["covered"]:
        return "under"
    return "rim" if (abs(path.edges[0]["u"][:, None] - path.decks.ravel()) < 0.01).any() else ""


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _inspect(model: Model, x: float, y: float, height: float) -> tuple[Inspection, Floats]:
    if not (np.isfinite([x, y]).all() and 0 <= height <= TALLEST_STRUCTURE):
        message = tr(
            "Give x and y as numbers, and a height from 0 to {most:g} m.", most=TALLEST_STRUCTURE
        )
        raise InputError(message, code="place-invalid")
    site, xy = model.problem.site, np.array([[x, y]], float)
    receptor = site.receptors(xy, site.terrain.altitude(xy) + height)
    if receptor["roofs"][0] and receptor["z"][0] <= receptor["roof"][0]:
        message = tr(
            "{x:.2f}, {y:.2f} is inside a building, so it has no level.\nChoose a place outside, "
            "or a height above the roof.",
            x=x,
            y=y,
        )
        raise InputError(message, code="place-inside-building")
    inspection, energy = inspect_pieces(model, receptor)
    if not inspection.energy.any():
        extent = shapely.total_bounds(
            np.concatenate([own.layer.shapes for own in model.sources.values()])
        )
        message = tr(
            "No source reaches {x:.2f}, {y:.2f} within {distance:g} m.\nGive the place in {crs}, "
            "where the sources span {extent}.",
            x=x,
            y=y,
            distance=model.study.propagation.longest_path,
            crs=crs_name(model.crs),
            extent=extent_text(extent),
        )
        raise InputError(message, code="place-out-of-range")
    return inspection, energy


def _origins(model: Model, inspection: Inspection) -> pd.DataFrame:
    """The layer and feature that each piece comes from."""
    rows = np.zeros(len(inspection.emitters), int)
    for part, emitters in enumerate(model.groups.emitters(model.sources)):
        pieces = inspection.emitters["group"] == part
        rows[pieces] = emitters.feature[inspection.emitters["origin"][pieces]]
    features = model.groups.features.drop(columns="group")
    return features.iloc[rows].assign(row=rows).reset_index(drop=True)


def _by_feature(origins: pd.DataFrame, energy: Floats) -> tuple[pd.DataFrame, Floats]:
    """The features that the pieces come from, and the energy of each by period."""
    feature = origins.groupby(["layer", "row"], sort=False).ngroup().to_numpy()
    sums = np.zeros((feature.max() + 1, energy.shape[1]))
    np.add.at(sums, feature, energy)
    return origins.iloc[np.unique(feature, return_index=True)[1]].drop(columns="row"), sums


def _terms(
    model: Model, path: Path, powers: Floats, arrived: Floats, is_line: bool
) -> pd.DataFrame:
    """A path's level from its terms [dB], by band, in the period in which it is loudest.

    `powers` are the A-weighted powers of its source or piece of line, by (period, band). `arrived`
    is the energy that the whole piece brings, by period.
    """
    method, terms = model.problem.method, path.terms
    period = int(np.argmax(arrived))
    is_cnossos = method.standard == CNOSSOS
    cmet = method.c0[period] * terms["cmet_share"]
    share = method.favourable[period, terms["sector"]]
    weights = [1 - share, share] if is_cnossos else [10 ** (-cmet / 10)]
    long_term = weights @ path.transfer
    power = powers[period]
    lw = to_decibels(power) - A_WEIGHTING_DB

    rows = {
        f"Lw ({model.study.periods.periods[period].name})": lw,
        "directivity": to_decibels(terms["directivity"]),
        "Adiv": -to_decibels(terms["divergence"]),
        "Aatm": -to_decibels(terms["air"]),
    }
    if path.order:
        rows["Awalls"] = -to_decibels(terms["walls"])
    for condition, suffix in enumerate((" H", " F") if is_cnossos else ("",)):
        if path.transfer[condition].any():
            rows[("Aground" if is_cnossos else "Agr") + suffix] = -to_decibels(
                terms["ground"][condition]
            )
            rows[("Ddif" if is_cnossos else "Abar") + suffix] = -to_decibels(
                terms["screening"][condition]
            )
            if path.order and is_cnossos:
                rows["Dretro" + suffix] = -to_decibels(terms["retrodiffraction"][condition])
            rows["L" + suffix] = lw + to_decibels(path.transfer[condition])
    if not is_cnossos:
        rows["Cmet"] = cmet
    to_whole_piece = arrived[period] / (power @ long_term)
    if is_line:
        rows["Cpiece"] = to_decibels(to_whole_piece)
    rows["LA"] = to_decibels(power * long_term * to_whole_piece)
    table = [np.broadcast_to(row, len(BANDS_HZ)) + 0.0 for row in rows.values()]
    return pd.DataFrame(table, index=list(rows), columns=list(BANDS_HZ))
