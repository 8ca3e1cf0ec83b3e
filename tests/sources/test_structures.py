import numpy as np
import pandas as pd
import pytest
from scenes import layer, levels_at, model_of, road, write_raster
from shapely import LineString

from noisemap.propagation.crossings import BARRIER

PLACES = [(0, 40), (0, -40)]


def viaduct(*xs, **columns):
    return road(*((x, 0) for x in xs or (-200, 200)), **{"height": 8, "width": 12} | columns)


def wall(y, first=-200, last=200, **columns):
    return layer(LineString([(first, y), (last, y)]), **{"height": 3} | columns)


def codes(model):
    return {finding.code for finding in model.findings if finding.layer == "barriers"}


@pytest.mark.parametrize(("y", "side"), [(6, "left"), (-7, "right")])
def test_a_barrier_on_a_decks_edge_is_its_parapet(y, side):
    column = viaduct(**{f"parapet_{side}": 3, "parapet_absorption": 0.8})
    drawn = levels_at(PLACES, height=9, roads=viaduct(), barriers=wall(y, absorption=0.8))
    assert drawn == pytest.approx(levels_at(PLACES, height=9, roads=column), abs=0.05)


def test_only_the_stretch_on_the_deck_is_a_parapet():
    model = model_of(roads=viaduct(), barriers=wall(6, 50, 260, absorption=0.8))
    emitters = model.sources["roads"].emitters
    walled = emitters.deck[:, 1] == 3
    assert (emitters.end - emitters.start)[walled, 0].sum() == pytest.approx(150, abs=1)
    assert emitters.parapet_absorption[walled, 0] == pytest.approx(0.8)
    edges = model.problem.site.edges
    standing = edges[edges["kind"] == BARRIER]
    assert abs(standing["x1"] - standing["x0"]).sum() == pytest.approx(60, abs=2)
    assert "barrier-is-parapet" in codes(model)


@pytest.mark.parametrize(
    ("barriers", "parapet", "code"),
    [
        (wall(6, height=11), 0, "barrier-base-unclear"),
        (wall(6, height=9, stands_on="deck"), 9, "barrier-is-parapet"),
        (wall(6, stands_on="ground"), 0, None),
        (wall(11), 0, "barrier-under-deck"),
        (wall(0.5), 0, "barrier-under-deck"),
        (wall(30), 0, None),
        (layer(LineString([(0, -50), (0, 50)]), height=3), 0, None),
    ],
)
def test_which_barriers_are_parapets(barriers, parapet, code):
    model = model_of(roads=viaduct(), barriers=barriers)
    assert model.sources["roads"].emitters.deck[:, 1:].max() == parapet
    assert {c for c in codes(model) if c.startswith("barrier-")} == {code} - {None}


def test_lines_that_are_marked_as_a_bridge_span_a_valley(tmp_path):
    write_raster(tmp_path / "valley.tif", lambda x, y: 300 - 200 * (abs(x) < 50))
    parts = [viaduct(*xs, height=0, bridge="yes") for xs in ((-100, 0), (100, 0))]
    model = model_of(roads=pd.concat(parts, ignore_index=True), terrain=tmp_path / "valley.tif")
    emitters = model.problem.emitters
    assert np.r_[emitters["z0"], emitters["z1"]] == pytest.approx(300.05, abs=0.01)
