"""The figures of docs/validation.md, against the targets that the project sets itself."""

import json

import pytest
import traffic_defaults
import validation
from scenes import layer, run_at
from shapely import LineString


def test_barcelona_with_counted_traffic_and_nothing_fitted():
    counted = validation.barcelona().query("counted")
    error = counted["Lden_computed"] - counted["Lden"]
    assert len(error) == 14
    assert abs(error.mean()) < 1.5
    assert validation.rmse(error) < 3


@pytest.mark.slow
def test_default_flows_against_the_class_medians_of_cities_left_out():
    """Over all classes, the rare ones too, the page shows that 2 dB is not reached."""
    medians = validation.class_medians(validation.assumed_flows())
    medians = medians[medians.index.isin(validation.COMMON_CLASSES, level="highway")]
    assert medians.index.get_level_values("city").nunique() == 15
    assert validation.rmse(validation.decibels(medians["default"] / medians["aadt"])) < 2


def test_the_urban_table_is_what_the_script_derives():
    derived = traffic_defaults.as_text(traffic_defaults.derive(traffic_defaults.read_ways()))
    assert traffic_defaults.TABLE.read_text("utf-8") == derived


@pytest.mark.slow
def test_the_page_and_the_reports_figures_are_current():
    """If this fails, run scripts/validation.py."""
    evidence = validation.gather()
    assert json.loads(validation.FIGURES.read_text("utf-8")) == validation.figures(evidence)
    assert validation.PAGE.read_text("utf-8") == validation.page(evidence)


def test_a_report_says_where_its_flows_come_from_and_quotes_the_page(tmp_path):
    lines = [LineString([(0, 0), (300, 0)]), LineString([(0, 50), (100, 50)])]
    roads = layer(*lines, flow=500, speed=50, flow_source=["counted", "assumed"])
    run_at([(50, 20)], roads=roads).save(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "75 % counted, 25 % assumed" in report
    figures = json.loads(validation.FIGURES.read_text("utf-8"))
    for name in ("barcelona_rmse", "tokyo_rmse", "flow_rmse"):
        assert f"{figures[name]:.1f} dB" in report
        assert f"{figures[name]:.1f} dB" in validation.PAGE.read_text("utf-8")
