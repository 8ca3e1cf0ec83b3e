import numpy as np
import pytest
from scenes import layer, model_of, refusal, said
from shapely import LineString

LIGHT, HEAVY = 0, 2
TAPER = 300


def loop(radius, step=2.0, taper=TAPER):
    """East along y = 0, 270° to the right, and north along x = -radius."""
    angle = np.radians(np.linspace(0, 270, round(270 / step) + 1))
    arc = np.column_stack([radius * np.sin(angle), radius * (np.cos(angle) - 1)])
    return LineString([(-taper, 0), *arc, (-radius, taper - radius)])


def crossing(radius, **columns):
    lines = LineString([(-900, 0), (900, 0)]), LineString([(-radius, -900), (-radius, 900)])
    return layer(*lines, flow=1000, heavy_share=0.1, **({"speed": [100, 80]} | columns))


def profiles(*lines, roads=None, **columns):
    """By (ramp, period, category)."""
    model = model_of(roads=roads, ramps=layer(*lines, flow=300, heavy_share=0.1, **columns))
    return model.sources["ramps"].ramps.profiles


def accelerations(profile):
    along = np.linspace(0, profile.length, 400)
    return np.diff((profile.speed(along) / 3.6) ** 2) / (2 * along[1])


@pytest.mark.parametrize(
    ("radius", "columns", "grip"),
    [(30, {}, 0.21), (60, {}, 0.21), (120, {"friction": 0.12, "superelevation": "4 %"}, 0.16)],
)
def test_a_loop_is_driven_at_the_speed_of_its_radius_between_those_of_its_roads(
    radius, columns, grip
):
    profile = profiles(loop(radius), roads=crossing(radius), **columns)[0, 0, LIGHT]
    on_arc = TAPER + radius * np.radians([70, 135, 200])
    assert profile.speed(on_arc) == pytest.approx(np.sqrt(127 * radius * grip), rel=0.01)
    assert profile.speed([0, profile.length]) == pytest.approx([100, 80])
    assert profile.steady[profile.piece_at(on_arc)].all()


def test_braking_and_acceleration_are_at_their_limits_and_never_beyond():
    own = profiles(loop(50), roads=crossing(50), braking=2.0, acceleration=1.2)[0, 0]
    for category, most in ((LIGHT, 1.2), (HEAVY, 0.5)):
        rates = accelerations(own[category])
        assert (rates.min(), rates.max()) == pytest.approx((-2.0, most), abs=1e-6)


def test_each_category_and_period_has_its_speed_on_the_road():
    roads = crossing(50, speed_night=[110, 90], speed_heavy=70)
    own = profiles(loop(50, taper=400), roads=roads)[0]
    assert [p.speed(0) for p in (own[0, LIGHT], own[2, LIGHT], own[0, HEAVY])] == pytest.approx(
        [100, 110, 70]
    )


@pytest.mark.parametrize("radius", [40, 100])
@pytest.mark.parametrize(("step", "wobble"), [(30, 0), (45, 0), (15, 0.7), (4, 0.3)])
def test_a_roughly_digitised_curve_gives_the_profile_of_the_smooth_one(radius, step, wobble):
    xy = np.array(loop(radius, step).segmentize(max(radius * np.radians(step), 10)).coords)
    xy[1:-1] += np.random.default_rng(1).normal(0, wobble, xy[1:-1].shape)
    smooth, rough = profiles(loop(radius), LineString(xy), roads=crossing(radius))[:, 0, LIGHT]
    share = np.linspace(0, 1, 300)
    ratio = rough.speed(share * rough.length) / smooth.speed(share * smooth.length)
    on_arc = abs(share - 0.5) * smooth.length < radius * np.radians(90)
    assert abs(ratio - 1)[on_arc].max() < 0.07
    assert abs(ratio - 1).max() < 0.15  # long sides leave it open where the curve begins
    assert rough.mean_speed == pytest.approx(smooth.mean_speed, rel=0.03)


def test_given_end_speeds_are_kept_and_a_curve_slows_traffic_between_them():
    for taper in (TAPER, 1):
        profile = profiles(loop(50, taper=taper), speed_in=70, speed_out=60)[0, 0, LIGHT]
        speeds = profile.speed(np.array([0, 0.5, 1]) * profile.length)
        assert speeds == pytest.approx([70, np.sqrt(127 * 50 * 0.21), 60], rel=0.01)


def test_one_end_speed_is_given_and_the_other_is_the_roads():
    profile = profiles(loop(50), roads=crossing(50), speed_out=20)[0, 0, LIGHT]
    assert profile.speed([0, profile.length]) == pytest.approx([100, 20])


def test_a_short_taper_is_entered_slower_and_that_is_said():
    ramps = layer(loop(50, taper=80), flow=300)
    assert "too little room" in said(model_of(roads=crossing(50), ramps=ramps))
    assert profiles(loop(50, taper=80), roads=crossing(50))[0, 0, LIGHT].speed(0) < 75


def test_a_ramp_in_several_features_is_driven_as_one():
    xy = list(loop(50).segmentize(20).coords)
    parts = [LineString(xy[:11]), LineString(xy[10:80]), LineString(xy[79:])]
    ends = LineString([(-900, 0), (-TAPER, 0)]), LineString([(-50, TAPER - 50), (-50, 900)])
    roads = layer(*ends, flow=1000, speed=[100, 80])
    whole = profiles(loop(50), roads=roads)[0, 0, LIGHT]
    reached = 0
    for part in profiles(*parts, roads=roads)[:, 0, LIGHT]:
        along = np.linspace(0, part.length, 20)
        assert part.speed(along) == pytest.approx(whole.speed(reached + along), rel=0.03)
        reached += part.length


def test_an_end_that_joins_nothing_is_refused():
    message = refusal(roads=crossing(50).head(1), ramps=layer(loop(50), flow=300, name="A"))
    assert "'speed_out' is missing, and no road with a speed is within 15 m" in message
    assert "name A" in message


def test_a_ramp_may_have_an_evening_that_neither_its_roads_nor_the_study_have():
    roads = crossing(50).drop(columns="flow").assign(flow_day=1000, flow_night=100)
    ramp = layer(loop(50), flow_day=300, flow_evening=300, flow_night=30)
    powers = [
        model_of(roads=roads, ramps=own, periods={"scheme": "cn"}).sources["ramps"].emitters.power
        for own in (ramp, ramp.drop(columns="flow_evening"))
    ]
    assert powers[0] == pytest.approx(powers[1])
