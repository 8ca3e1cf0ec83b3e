import json
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scenes import (
    A_WEIGHTING,
    ORIGIN,
    STILL_AIR,
    decibels,
    energy_sum,
    layer,
    levels_at,
    road,
    street,
)
from shapely import LineString, Point
from worked import fans

import noisemap

PLACE = (10, 35)


def scene(method):
    garages = layer(Point(8, 8), flow=2000, azimuth=45, directivity="0 -8 -8", name="P1")
    settings = {"method": method, "ground": 0.5} | ({"c0": 2} if method == "iso9613" else {})
    return street() | {"garages": garages, "propagation": settings}


@pytest.mark.parametrize("method", ["cnossos", "iso9613"])
def test_sources_rays_and_terms_add_up_to_the_level_of_the_map(method):
    why = noisemap.explain(**scene(method), at=tuple(ORIGIN + PLACE), paths=2000, progress=False)
    level = levels_at([PLACE], "Lden", **scene(method))[0]
    assert why.levels["Lden"] == pytest.approx(level)
    for table in (why.sources, why.rays):
        assert energy_sum(*table["Lden"]) == pytest.approx(level)
        assert table["Lden"].is_monotonic_decreasing
    assert set(why.rays["kind"]) == {"direct", "reflection", "left", "right"}
    alone = levels_at([PLACE], **scene(method) | {"roads": None})[0]
    assert why.sources.set_index("name").loc["P1", "Lday"] == pytest.approx(alone)

    for ray, terms in zip(why.rays.itertuples(), why.terms, strict=True):
        assert energy_sum(*terms.loc["LA"].dropna()) == pytest.approx(ray.Lday)
        if ray.layer == "garages":  # the power is the source's own only if the path is the same
            assert energy_sum(*(terms.iloc[0] + A_WEIGHTING)) == pytest.approx(
                90 + decibels((0.9 + 0.1 * 10**0.4) * 2000 * 2.4 / 3600)
            )
        for suffix in (" H", " F") if method == "cnossos" else ("",):
            if f"L{suffix}" in terms.index:
                names = [
                    "Adiv",
                    "Aatm",
                    "Awalls",
                    "Agr",
                    "Abar",
                    *(n + suffix for n in ("Aground", "Ddif", "Dretro")),
                ]
                losses = terms.loc[terms.index.isin(names)].sum(skipna=False)
                np.testing.assert_allclose(
                    terms.iloc[0] + terms.loc["directivity"] - losses,
                    terms.loc[f"L{suffix}"],
                    atol=1e-6,
                )


@pytest.mark.slow
def test_the_command_prints_terms_and_writes_a_picture_and_rays(command, study, tmp_path):
    arguments = ["explain", study, "--at", *(ORIGIN + PLACE), "--out", tmp_path / "why"]
    assert all(
        words in command(*arguments).out for words in ("Path 3", "Adiv", "Aground F", "rays.gpkg")
    )
    printed = json.loads(command(*arguments, "--json").out)
    rays = gpd.read_file(tmp_path / "why" / "rays.gpkg", layer="rays")
    assert rays["Lden"][0] == pytest.approx(printed["paths"][0]["Lden"], abs=0.001)
    assert rays.length.to_numpy() == pytest.approx(rays["length"].to_numpy())
    assert np.array(Image.open(tmp_path / "why" / "explain.png").convert("L")).std() > 10


@pytest.mark.parametrize(
    ("place", "words"), [((5, 20), "inside a building"), ((0, 900), "No source reaches")]
)
def test_a_place_with_no_level(place, words, command, study):
    done = command("explain", study, "--at", *(ORIGIN + place))
    assert (done.status, words in done.err) == (2, True)


@pytest.mark.parametrize(("y", "height", "deck"), [(20, 2, "rim"), (2, 2, "under"), (20, 30, "")])
def test_a_decks_screening_is_shown(y, height, deck):
    viaduct = road(height=8, width=12, parapet=1)
    why = noisemap.explain(roads=viaduct, at=np.add(ORIGIN, (0, y)), height=height, progress=False)
    assert why.rays["deck"][0] == deck
    assert (why.terms[0].loc["Ddif H", 1000] > decibels(3)) == bool(deck)
    assert "deck" in why.plot().axes[1].get_legend_handles_labels()[1]


def test_the_background_is_in_the_level_and_among_the_sources():
    why = noisemap.explain(
        sources=fans((0, 0, 78)),
        at=tuple(ORIGIN + np.array([10, 0])),
        propagation=STILL_AIR,
        contributions={"background": 56},
        progress=False,
    )
    assert why.levels["Lday"] == pytest.approx(energy_sum(78 - 20 - 8, 56), abs=0.05)
    assert why.sources["layer"].tolist() == ["background", "sources"]
    assert why.sources["share"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_what_was_assumed_is_shown_as_for_a_run(study, command, tmp_path):
    place = ORIGIN + PLACE
    assumed = noisemap.check(study, grid={"enabled": False}).drop_duplicates("message")
    assert "assumption" in set(assumed["kind"])
    why = noisemap.explain(study, at=tuple(place), progress=False)
    assert sorted(why.assumptions) == sorted(assumed["message"])

    done = command("explain", study, "--at", *place, "--out", tmp_path / "why", "--verbose")
    for message in why.assumptions:
        assert " ".join(message.split()) in " ".join(done.out.split())
    stored = json.loads((tmp_path / "why" / "explain.json").read_text("utf-8"))["assumptions"]
    assert sorted(entry["code"] for entry in stored) == sorted(assumed["code"])


def behind_a_barrier(roads, **options):
    barrier = layer(LineString([(-70, 8), (70, 8)]), height=4)
    at = tuple(np.add(ORIGIN, (0, 24)))
    return noisemap.explain(
        roads=roads, barriers=barrier, at=at, height=4.5, progress=False, **options
    )


def test_the_pieces_of_a_road_bring_the_shares_of_the_same_road_in_features():
    cuts = [-400, -300, -100, 100, 300, 400]
    rays = behind_a_barrier(road((-400, 0), (400, 0))).rays
    parts = pd.concat([road((a, 0), (b, 0)) for a, b in pairwise(cuts)], ignore_index=True)
    split = behind_a_barrier(parts).sources.sort_values("feature")
    assert rays["piece_length"].sum() == pytest.approx(800)
    assert (rays["piece_length"] < 0.11 * rays["length"]).all()
    along = rays.assign(x=[ray.coords[0][0] for ray in rays.geometry]).sort_values("x")
    ends, summed = (np.append(0, along[name].cumsum()) for name in ("piece_length", "share"))
    shares = np.diff(np.interp(cuts, ends - 400, summed))
    assert shares == pytest.approx(split["share"].to_numpy(), abs=0.01)


def test_a_piece_has_its_real_power_and_the_path_over_a_barrier_is_shown():
    line = layer(LineString([(-400, 0), (400, 0)]), lw=80, height=0.5)
    why = behind_a_barrier(None, sources=line, paths=1)
    shown = {1: why.terms[0]} | why.more_terms
    rays = why.rays.set_index("rank").loc[list(shown)]
    for terms, length in zip(shown.values(), rays["piece_length"], strict=True):
        assert energy_sum(*(terms.iloc[0] + A_WEIGHTING)) == pytest.approx(80 + decibels(length))
    over = shown[rays.index[rays["way"] == "over"][0]]
    assert over.loc["Ddif H", 1000] > 10
    assert abs(over.loc["Cpiece", 1000]) < 0.3
    assert [path["rank"] for path in why.as_dict()["paths"]] == list(shown)
    assert any("over an obstacle" in axes.get_title("left") for axes in why.plot().axes)
