import numpy as np
import pytest
from scenes import a_level, decibels, emitters_of, layer, levels_at, model_of, refusal, road, said
from shapely import LineString

LINE = LineString([(-500, 0), (500, 0)])


def power(model, **columns):
    return emitters_of("roads", layer(LINE, **columns), emission={"roads": model}).power[0, 0]


@pytest.mark.parametrize(
    ("category", "slope", "constant"),
    [
        ("light", 8.93, 35.35),
        ("medium", 12.89, 26.52),
        ("heavy", 9.33, 42.03),
        ("特大型车", 6.54, 60.09),
        ("motorcycle", 7.09, 49.41),
    ],
)
def test_the_five_classes_are_pass_by_levels_at_seven_and_a_half_metres(category, slope, constant):
    own = power("five_classes", **{category: 200}, speed=45)
    vehicle = slope * np.log(45) + constant + 20 * np.log10(7.5) + 8
    assert a_level(own) == pytest.approx(vehicle + decibels(200 / 45_000), abs=1e-6)
    assert (
        np.ptp(decibels(own / power("cnossos", **{category: 200}, speed=45, temperature=20))) < 1e-6
    )


def test_the_highway_formulas_give_their_hourly_level_at_seven_and_a_half_metres():
    # Leq = L0E + 10 lg(N / V) - 16 for each class gives 73.99 dB; the exact constant is -16.3.
    traffic = layer(LINE, light=1200, medium=150, heavy=60, speed=50, speed_light=60)
    settings = {"emission": {"roads": "china_highway"}, "propagation": {"favourable": 0}}
    level = levels_at([(0, 7.5)], height=0.5, roads=traffic, **settings)
    assert level == pytest.approx(73.99 - 0.3, abs=0.25)


@pytest.mark.parametrize(
    ("model", "inside", "outside", "words"),
    [
        ("cnossos", 130, 15, "20 to 130 km/h"),
        ("five_classes", 10, 110, "10 to 100 km/h"),
        ("china_highway", 63, 40, "63 to 140 km/h"),
    ],
)
def test_a_speed_outside_the_models_range_draws_a_warning(model, inside, outside, words):
    assert words in said(model_of(roads=road(speed=outside), emission={"roads": model}))
    assert "outside" not in said(model_of(roads=road(speed=inside), emission={"roads": model}))


def test_an_a_weighted_model_says_which_spectrum_it_has_and_what_it_leaves_out():
    words = said(model_of(roads=road(surface="NL01", moped=5), emission={"roads": "china_highway"}))
    assert "spectrum of its CNOSSOS-EU category" in words
    assert "no correction for 'surface'" in words
    assert "no class for 'moped'" in words


def test_ramps_may_have_a_model_of_their_own():
    both = {"roads": layer(LINE, flow=100, speed=70), "ramps": layer(LINE, flow=100, speed=70)}
    sources = model_of(**both, emission={"ramps": "Five-Classes"}).sources
    for role, model in (("roads", "cnossos"), ("ramps", "five_classes")):
        assert sources[role].emitters.power[0, 0] == pytest.approx(power(model, flow=100, speed=70))


def test_to_cnossos_extra_heavy_vehicles_are_heavy_ones():
    split = power("cnossos", flow=100, heavy=20, extra_heavy=10, speed=90, speed_heavy=70)
    assert split == pytest.approx(power("cnossos", flow=100, heavy=30, speed=90, speed_heavy=70))


@pytest.mark.parametrize("role", ["roads", "ramps"])
@pytest.mark.parametrize("growth", [0.03, "3 %"])
def test_traffic_grows_to_the_studys_year(role, growth):
    model = model_of(**{role: road()}, emission={"base_year": 2025, "year": 2045, "growth": growth})
    assert model.sources[role].emitters.power == pytest.approx(
        emitters_of(role, road()).power * 1.03**20
    )
    assert "multiplied by 1.81 for 2045" in said(model)


@pytest.mark.parametrize(
    ("emission", "words"),
    [
        ({"roads": "hj2.4"}, "five_classes"),
        ({"reference_distance": 10}, "only for a fitted model"),
        ({"year": 2040, "growth": 0.03}, "'base_year'"),
        ({"base_year": 2020, "growth": 0.03}, "'growth' needs 'year'"),
        ({"base_year": 2020, "year": 2040, "growth": 3}, "0.03"),
        ({"base_year": 1920, "year": 2040, "growth": 0.1}, "the limit is 100 times"),
    ],
)
def test_bad_settings_are_refused(emission, words):
    assert words in refusal(roads=road(), emission=emission)
