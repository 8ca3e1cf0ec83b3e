import numpy as np
import pytest
from scenes import ORIGIN, emitters_of, levels_at, model_of, refusal, road, said, spot_heights

POINTS = [(0, 15), (150, -40)]
LINE = [(-200, 0), (0, 0), (200, 0)]


def test_end_heights_are_the_same_as_z_and_give_the_gradient():
    by_ends = road(*LINE, height_start=1, height_end=21, heavy_share=0.3)
    by_z = road((-200, 0, 1), (200, 0, 21), heavy_share=0.3)
    assert levels_at(POINTS, roads=by_ends) == pytest.approx(
        levels_at(POINTS, roads=by_z), abs=0.01
    )
    sloping = emitters_of("roads", road(gradient=5, heavy_share=0.3)).power[0]
    assert emitters_of("roads", by_ends).power[7] == pytest.approx(sloping)


def test_between_its_end_heights_a_bridge_does_not_follow_the_valley():
    valley = spot_heights(lambda x, y: 50 + 0.1 * abs(x))
    emitters = emitters_of("roads", road(height_start=0, height_end=0), terrain=valley)
    assert emitters.start[:, 2] == pytest.approx(70.05)
    x = (emitters.start + emitters.end)[:, 0] / 2 - ORIGIN[0]
    assert np.array_equal(emitters.deck[:, 0] > 0, abs(x) < 180)


@pytest.mark.parametrize("role", ["roads", "ramps"])
@pytest.mark.parametrize("stretches", ["33-250", "K0+033~K0+100；100-250"])
def test_a_stretch_in_a_tunnel_is_as_if_it_were_not_there(role, stretches):
    parts = [
        levels_at(POINTS, **{role: road((a, 0), (b, 0))}) for a, b in ((-200, -167), (50, 200))
    ]
    expected = 10 * np.log10(sum(10 ** (level / 10) for level in parts))
    with_tunnel = levels_at(POINTS, **{role: road(*LINE, tunnel=stretches)})
    assert with_tunnel == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("word", "silent"), [("yes", True), (True, True), ("是", True), (0, False)]
)
def test_a_whole_line_in_a_tunnel_is_silent(word, silent):
    assert emitters_of("roads", road(tunnel=word)).power.any() != silent


def test_only_a_tunnel_may_be_under_the_ground():
    sunken = ((-200, 0, 0), (0, 0, -12), (200, 0, 0))
    assert "under the ground" in refusal(roads=road(*sunken))
    assert "in a tunnel" in said(model_of(roads=road(*sunken, tunnel="30-370")))
    assert not emitters_of("roads", road(tunnel="yes", height=-8)).power.any()
    assert "outside any 'tunnel'" in said(model_of(roads=road(height_start=0, height_end=-8)))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"height_start": 5}, "'height_end' is missing"),
        ({"tunnel": "partly"}, "'tunnel' is 'partly'"),
        ({"tunnel": "300-100"}, "'120-300'"),
        ({"tunnel": "K12+100-K12+300"}, "beyond the line's end"),
        ({"height": 8, "width": 350}, "'width' is 350"),
        ({"height": 8, "width": 0, "parapet": 1}, "there is a parapet"),
        ({"height": 8, "parapet": 12}, "height above the deck"),
    ],
)
def test_bad_values_are_refused(columns, words):
    assert words in refusal(roads=road(**columns))


@pytest.mark.parametrize("in_tunnel", [True, False])
def test_a_default_tunnel_may_be_true_or_false_and_is_reported(in_tunnel):
    model = model_of(roads=road(), defaults={"roads": {"tunnel": in_tunnel}})
    assert model.sources["roads"].emitters.power.any() != in_tunnel
    assert "from [defaults.roads]" in said(model)
