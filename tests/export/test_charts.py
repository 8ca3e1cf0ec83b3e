import io
import warnings

import pytest
from matplotlib import pyplot
from scenes import ORIGIN, road

import noisemap
from noisemap.export import charts

NAME = "の $\\frac$"
SCENE = {"propagation": {"max_distance": 50}, "progress": False}


@pytest.mark.parametrize(
    "draw",
    [
        lambda: noisemap.run(roads=road(), title=NAME, credit=NAME, **SCENE).plot().figure,
        lambda: noisemap.explain(
            roads=road().set_axis([NAME]), at=(ORIGIN[0], 9 + ORIGIN[1]), **SCENE
        ).plot(),
    ],
)
def test_names_are_drawn_as_they_are_written(draw, monkeypatch):
    # It comes with Matplotlib, and has a sign that the usual font lacks.
    monkeypatch.setattr(charts, "font_families", lambda: ("DejaVu Sans", "STIXGeneral"))
    figure = draw()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        figure.savefig(picture := io.BytesIO())
    pyplot.close(figure)
    assert picture.getvalue().startswith(b"\x89PNG")
