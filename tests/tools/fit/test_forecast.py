import json

import numpy as np
import pandas as pd
import pytest

import noisemap

NAMES = ["L10", "L50", "L90", "Leq", "TNI"]
pytestmark = pytest.mark.filterwarnings("ignore:The constants of kunming-1984")


def test_the_papers_forecast_for_2000():
    table = noisemap.forecast(year=2000).set_index("year")
    assert table.loc[2000, NAMES].round(1).tolist() == [97.3, 85.3, 76.7, 91.3, 118.5]
    rise = (table.loc[2000, NAMES] - table.loc[1982, NAMES]) / 18
    assert (rise.min().round(1), rise.max().round(1)) == (0.8, 1.2)


def test_a_flow_gives_five_indices_with_their_ranges_and_a_warning():
    with pytest.warns(UserWarning, match="1981–84"):
        row = noisemap.forecast(flow=999).iloc[0]
    assert row[NAMES].tolist() == pytest.approx(
        7.32 * np.array([11.875, 10.409, 9.359, 11.141, 14.466])
    )
    assert (row.Leq_low, row.TNI_high) == pytest.approx((7.32 * 9.687, 7.32 * 17.338))


def test_the_city_mean_from_the_fleet():
    row = noisemap.forecast(fleet=33196).iloc[0]
    assert (round(row.flow, 1), round(row.Leq / 11.141, 3)) == (215.9, 6.656)
    assert noisemap.forecast(fleet=2e6, mean_flow=900).flow[0] == pytest.approx(900)


def test_a_streets_flow_grows_at_compound_interest():
    table = noisemap.forecast(flow=[100, 500], base_year=2020, year=2022, growth=0.1)
    assert table.flow.tolist() == pytest.approx([100, 110, 121, 500, 550, 605])


def test_the_streets_by_flow():
    row = noisemap.forecast(streets=True, flow=[267.5, 535])
    at_twice = 7.735 * (5 * 0.4**2 + 2 * 0.4**1.5) / 2
    assert row.streets.tolist() == pytest.approx([15.14, at_twice], abs=0.005)
    assert row.streets_high[0] == pytest.approx(1.2 * 15.14, abs=0.01)


def test_refitted_constants_take_the_presets_place():
    cars = np.arange(100, 1300, 100)
    table = pd.DataFrame({"cars": cars, "trucks": cars[::-1] // 10})
    table["Leq"] = 9 * (np.log10(table.cars + table.trucks + 1) + 4.5)
    fitted = noisemap.fit(table, "Leq", "cars,trucks", model="kunming")
    assert noisemap.forecast(flow=999, model=fitted).Leq[0] == pytest.approx(9 * 7.5)
    with pytest.warns(UserWarning, match="outside the measured"):
        noisemap.forecast(flow=5000, model=fitted)
    with pytest.raises(noisemap.InputError, match="needs the Kunming form"):
        noisemap.forecast(flow=999, model=noisemap.fit(table, "Leq", "cars", model="loglinear"))


def test_a_warning_and_an_error_are_written_for_python_or_for_a_shell(command):
    with pytest.warns(UserWarning, match="with model='kunming'"):
        noisemap.forecast(flow=999)
    assert "with --model kunming" in command("forecast", "--flow", 999).out
    with pytest.raises(noisemap.InputError, match=r"base_year=2025, year=2040, growth=0\.03"):
        noisemap.forecast(flow=999, year=2040)
    refused = command("forecast", "--flow", 999, "--year", 2040)
    assert "--base-year 2025 --year 2040 --growth 0.03" in refused.err


def test_the_command(command, tmp_path):
    assert "91.3 ±11.9" in command("forecast", "--year", 2000, "--out", tmp_path / "t.csv").out
    assert pd.read_csv(tmp_path / "t.csv").Leq.iloc[-1] == pytest.approx(91.3, abs=0.05)
    done = command("forecast", "--flow", 1000, "--json", "--out", tmp_path / "t.csv")
    assert json.loads(done.out)["rows"][0]["Leq"] == pytest.approx(81.6, abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--flow -5", "--flow is -5"),
        ("--flow nan", "--flow is nan"),
        ("--flow 100 --fleet 5000", "does not go with"),
        ("--flow 100 --year 2040", "Give all three"),
        ("--year 2000 --growth 10", "write 3 % as 0.03"),
        ("--year 1900", "--year is 1900"),
        ("--fleet 3000000", "--mean-flow"),
    ],
)
def test_faults_are_named(command, arguments, words):
    done = command("forecast", *arguments.split())
    assert (done.status, words in done.err) == (2, True)
