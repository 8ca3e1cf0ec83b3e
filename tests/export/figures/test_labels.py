import itertools

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from noisemap.export import fonts
from noisemap.export.figures.labels import Labels
from noisemap.export.figures.lettering import text_width, wrapped


@pytest.fixture
def axes():
    figure = Figure((5, 5))
    FigureCanvasAgg(figure)
    return figure.add_axes((0.1, 0.1, 0.8, 0.8), xlim=(0, 100), ylim=(0, 100))


def boxes(axes):
    """Of the level labels, as Matplotlib's renderer measures them, in the data's coordinates."""
    to_data = axes.transData.inverted()
    return {
        text.get_text(): shapely.box(*text.get_window_extent().transformed(to_data).extents)
        for text in axes.texts
    }


def test_crowded_labels_keep_off_each_other_the_frame_and_other_features(axes):
    places = shapely.points(np.random.default_rng(1).uniform(1, 99, (40, 2)))
    labels = Labels(axes, places)
    placed = [labels.beside(f"Wall {i}", place, 8) for i, place in enumerate(places)]
    found = boxes(axes)
    assert 25 < sum(placed) == len(found)
    assert not any(a.intersects(b) for a, b in itertools.combinations(found.values(), 2))
    leaders = shapely.MultiLineString([line.get_xydata() for line in axes.lines])
    for text, box in found.items():
        own = places[int(text.split()[1])]
        assert shapely.box(0, 0, 100, 100).contains(box)
        assert not shapely.intersects(box, places).any()
        assert min(places, key=box.distance) == own or leaders.distance(own) < 1e-6


def test_a_name_lies_in_its_building_or_not_at_all(axes):
    wide, tall = shapely.box(0, 0, 60, 10), shapely.box(70, 0, 78, 90)
    labels = Labels(axes)
    assert labels.inside("Block A", wide, 8)
    assert labels.inside("Tower block", tall, 8)
    assert not labels.inside("Caretaker's house", shapely.box(10, 50, 16, 56), 8)
    assert wide.contains(boxes(axes)["Block A"])
    assert tall.contains(boxes(axes)["Tower block"])


def test_a_contour_is_labelled_only_where_it_runs_alone(axes):
    line, close = shapely.LineString([(0, 50), (100, 50)]), shapely.LineString([(0, 51), (65, 51)])
    labels = Labels(axes, [line, close])
    assert labels.along("55", line, 8)
    assert not labels.along("60", close, 8)
    assert boxes(axes)["55"].intersects(line)
    assert not boxes(axes)["55"].intersects(close)


def test_chinese_is_wrapped_without_spaces_and_never_before_a_comma():
    text = "文一路住宅小区，噪声预测" * 3
    lines = wrapped(text, 10, 72, 9)
    assert "".join(lines) == text
    assert all(text_width(line, 10) <= 72 and line[0] != "，" for line in lines)


def test_letters_without_a_font_are_a_finding(monkeypatch):
    monkeypatch.setattr(fonts, "font_families", lambda: ("DejaVu Sans",))
    assert fonts.font_finding(["Façade ≥ 55"]) is None
    finding = fonts.font_finding(["6号楼"])
    assert (finding.code, finding.values["letters"]) == ("font-missing", "号楼")
