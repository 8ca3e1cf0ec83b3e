import itertools

import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scenes import ROOT

import noisemap
from noisemap.tools.interchange.results import draw_designs

FOLDER = ROOT / "tests" / "faults" / "verdicts" / "interchange-labels"


@pytest.mark.slow
def test_each_label_is_whole_alone_and_nearest_to_its_own_ramp():
    designs = noisemap.interchange(FOLDER / "wide.toml", FOLDER / "tight.toml")._designs
    figure = draw_designs(designs, 0, Figure())
    FigureCanvasAgg(figure).draw()
    plans = {axes.get_title(): axes for axes in figure.axes}
    for design in designs.designs:
        axes = plans[design.name]
        to_data = axes.transData.inverted()
        boxes = {
            text.get_text(): shapely.box(*text.get_window_extent().transformed(to_data).extents)
            for text in axes.texts
        }
        assert sorted(text.split(":")[0] for text in boxes) == ["loop", "right turn", "school"]
        assert shapely.contains(shapely.box(*axes.viewLim.extents), [*boxes.values()]).all()
        assert not any(a.intersects(b) for a, b in itertools.combinations(boxes.values(), 2))
        ramps = {
            name: shapely.LineString(own[["x0", "y0"]])
            for name, own in design.profiles.groupby("ramp")
        }
        for name in ramps:
            assert min((line.distance(boxes[name]), own) for own, line in ramps.items())[1] == name
