import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scenes import ROOT

import noisemap
from noisemap.findings import Findings
from noisemap.regression import selection
from noisemap.regression.meanings import meanings_of
from noisemap.regression.model import load_model
from noisemap.tools.fit.api import summary

ODD, EVEN = (ROOT / "data" / "g320" / f"{name}.csv" for name in ("odd", "even"))
TOKYO = ROOT / "data" / "measured" / "tokyo.csv"
FEATURES = "flow_veh_h,distance_m"
pytestmark = pytest.mark.filterwarnings("ignore:.*outside the measured")


def survey(rows=40, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    flow, distance = rng.integers(100, 2000, rows), rng.uniform(5, 100, rows).round(1)
    leq = 50 + 10 * np.log10(flow) - 12 * np.log10(distance) + rng.normal(0, noise, rows)
    return pd.DataFrame({"site": np.arange(rows) % 8, "flow": flow, "r": distance, "leq": leq})


def linear(table, **options):
    return noisemap.fit(table, "leq", "flow,r", **({"model": "loglinear"} | options))


@pytest.fixture(scope="module")
def g320(tmp_path_factory):
    fitted = noisemap.fit(ODD, "leq_measured", FEATURES, group="period", model="network")
    return fitted.save(tmp_path_factory.mktemp("g320") / "model.json")[0]


@pytest.fixture
def saved(tmp_path):
    survey().to_csv(tmp_path / "survey.csv", index=False)
    return linear(tmp_path / "survey.csv").save(tmp_path / "model.json")[0]


@pytest.mark.slow
def test_the_network_beats_the_papers_on_the_even_periods(g320):
    table = noisemap.predict(g320, EVEN)
    assert (table.leq_published_network - table.leq_measured).abs().mean() == pytest.approx(
        1.56, abs=0.005
    )
    assert (table.leq_measured_predicted - table.leq_measured).abs().mean() < 1.56


@pytest.mark.slow
def test_a_network_predicts_without_scikit_learn_or_numba(g320):
    script = (
        "import sys; sys.modules['sklearn'] = sys.modules['numba'] = None; import noisemap; "
        "print(noisemap.predict(*sys.argv[1:]).leq_measured_predicted.tolist())"
    )
    done = subprocess.run([sys.executable, "-c", script, g320, EVEN], capture_output=True, cwd=ROOT)
    # The same weights and the same rows: only floating-point rounding may differ.
    expected = noisemap.predict(g320, EVEN).leq_measured_predicted.tolist()
    assert json.loads(done.stdout) == pytest.approx(expected, abs=1e-9)


def test_tokyo_has_its_known_baseline():
    fitted = noisemap.fit(TOKYO, "leq", FEATURES, group="municipality", model="loglinear", folds=99)
    assert fitted.errors.rmse[0] == pytest.approx(3.02, abs=0.005)


def test_a_planted_law_is_recovered():
    assert summary(linear(survey()))["formulas"] == ["leq = 50.00 + 10 lg(flow) - 12 lg(r)"]


def test_the_kunming_constants_are_refitted_from_counts_in_ten_minutes():
    counts = np.arange(10, 300, 20)
    table = pd.DataFrame({"veh_per_10min": counts, "Leq": 9 * (np.log10(6 * counts + 1) + 4.5)})
    fitted = noisemap.fit(table, "Leq", "veh_per_10min", model="kunming")
    assert summary(fitted)["formulas"] == ["Leq = 9.000 (lg(6 veh_per_10min + 1) + 4.500)"]


@pytest.mark.parametrize(("bend", "winner"), [(0, "loglinear"), (8, "network")])
def test_the_default_is_the_kind_that_predicts_best(bend, winner):
    table = survey(60)
    table["leq"] -= bend * (np.log10(table.r) - 1.4) ** 2
    table["l90"] = table.leq - 5
    fitted = noisemap.fit(table, "leq,l90", "flow,r", group="site", folds=3)
    assert (fitted.kind, len(fitted.errors)) == (winner, 6)
    assert noisemap.predict(fitted, table).l90_predicted.tolist() == pytest.approx(
        table.l90, abs=0.7
    )


@pytest.mark.parametrize(
    ("errors", "winner"), [([0, 0, 2.5, 2.5], "loglinear"), ([1.9, 1.9, 1.9, 1.8], "network")]
)
def test_a_lead_must_hold_across_the_groups(errors, winner):
    held_out = {"loglinear": np.full((4, 1), 2.0), "network": np.array(errors)[:, None]}
    samples, findings = SimpleNamespace(groups=np.arange(4), levels=0), Findings()
    assert selection._winner(held_out, samples, findings) == winner
    assert findings.has("model-lead-not-significant") == (winner == "loglinear")


def test_whole_groups_are_held_out():
    """Copies of a row teach a model nothing about another group."""
    once = survey(8, noise=2)
    errors = [linear(t, group="site").errors.rmse[0] for t in (once, pd.concat([once] * 5))]
    assert errors[1] == pytest.approx(errors[0])
    assert linear(pd.concat([once] * 5)).errors.rmse[0] < 0.9 * errors[0]


def test_the_interval_holds_nine_new_rows_in_ten():
    found = noisemap.predict(linear(survey(1000, noise=2)), survey(4000, noise=2, seed=1))
    assert found.leq.between(found.leq_low, found.leq_high).mean() == pytest.approx(0.9, abs=0.025)


def test_a_class_that_did_not_pass_needs_no_speed():
    table = survey().assign(tractor=np.arange(40) % 3, tractor_speed=15.0 + np.arange(40) % 7)
    table.loc[table.tractor == 0, "tractor_speed"] = [0, np.nan] * 7
    fitted = noisemap.fit(table, "leq", "flow,r,tractor,tractor_speed", model="loglinear")
    assert noisemap.predict(fitted, table).leq_predicted.tolist() == pytest.approx(table.leq)
    assert summary(fitted)["training"]["rows"] == 40


@pytest.mark.parametrize(
    "expected",
    [
        {"flow_veh_h": "flow", "dist_from_edge_m": "distance", "lanes": "other", "v": "speed"},
        {"HGV": "heavy", "lv_spd": "speed_light", "heavy_pct": "heavy_share", "aadt": "other"},
        {"车流量": "flow", "距离": "distance", "小型车流量": "light", "大型车车速": "speed_heavy"},
        {"q_car": "class_flow", "q_small": "class_flow", "v_bus": "class_speed"},
        {"wind_speed": "other", "bus_share": "other", "veh_per_10min_day": "flow"},
    ],
)
def test_meanings_come_from_names(expected):
    assert meanings_of({name: name for name in expected}, {}) == expected


def test_a_model_says_what_a_road_must_give_it(tmp_path):
    table = survey().rename(columns={"flow": "x"}).assign(heavy_pct=np.arange(40))
    options = {"meanings": {"x": "flow"}, "reference_distance": 20, "reference_offset": 6}
    fitted = noisemap.fit(table, "leq", "x,r,heavy_pct", model="loglinear", **options)
    model = load_model(fitted.save(tmp_path / "m.json")[0])
    described = [(f.meaning, f.factor) for f in model.features]
    assert described == [("flow", 1), ("distance", 1), ("heavy_share", 100)]
    assert (model.reference.distance, model.reference.offset) == (20, 6)
    levels = model.predict({"x": [[100], [1000]], "r": [10, 100], "heavy_pct": 5})["leq"]
    assert levels == pytest.approx(np.array([[58, 46], [68, 56]]))


def test_without_scikit_learn_the_other_kinds_are_fitted(monkeypatch):
    monkeypatch.setattr(selection, "find_spec", lambda name: None)
    fitted = linear(survey(), model="auto")
    assert set(fitted.errors.kind) == {"loglinear", "kunming"}
    assert "scikit-learn" in "".join(fitted.assumptions)
    with pytest.raises(noisemap.InputError, match=r"\[learn\]"):
        linear(survey(), model="network")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (survey(5), {}, "too few rows. 5 are complete"),
        (survey().assign(r=7.5), {}, "'r' is constant .7.5"),
        (survey().assign(leq=60), {}, "'leq' is constant"),
        (survey().assign(leq=np.nan), {}, "'leq' is empty in 40 of 40 rows"),
        (survey().assign(leq=[-99, 60] * 20), {}, "'leq' is -99 in 20 of 40 rows"),
        (survey().assign(flow=["many", 9] * 20), {}, "'flow' is 'many'"),
        (survey().assign(flow=[-1, 9] * 20), {}, "'flow' is negative"),
        (survey().assign(site=[1, 2] * 20), {"group": "site"}, "too few groups"),
        (survey(), {"group": "sight"}, "Did you mean 'site'"),
        (survey(), {"model": "forest"}, "Use one of: auto"),
        (survey(), {"model": "kunming", "meanings": {"flow": "other"}}, "needs the total flow"),
        (survey(), {"reference_distance": 500}, "was measured from"),
    ],
)
def test_faults_are_named(table, options, words):
    with pytest.raises(noisemap.InputError, match=words):
        linear(table, **options)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"folds": 1}, "argument-out-of-range"),
        ({"reference_distance": 500}, "reference-distance-not-measured"),
        ({"group": "sight"}, "column-missing"),
    ],
)
def test_an_error_names_the_argument_in_python_and_the_flag_in_a_shell(
    options, code, command, tmp_path
):
    [(name, value)], table = options.items(), tmp_path / "survey.csv"
    survey().to_csv(table, index=False)
    with pytest.raises(noisemap.InputError, match=f"(^| ){name} ") as error:
        linear(table, **options)
    assert (error.value.code, "--" in str(error.value)) == (code, False)
    flag = "--" + name.replace("_", "-")
    columns = ["--target", "leq", "--features", "flow,r"]
    done = command("fit", table, *columns, flag, value, "--out", tmp_path / "model.json")
    assert str(error.value).replace(name, flag, 1) in done.err


def test_rows_with_gaps_are_left_out_and_listed():
    table = survey()
    table.loc[[3, 7], "flow"] = np.nan
    assert "'flow' is empty in 2 of 40 rows (index 3, 7)" in linear(table).assumptions[0]


def test_predict_keeps_every_row_and_cell(command, saved, tmp_path):
    table = "Name;FLOW;r (m);lat\n=1+1;1000;10;60,123456\n路;;10;0\nfar;1000;1000;0\non;1000;0;0\n"
    (tmp_path / "new.csv").write_text(table, "gb18030")
    done = command("predict", saved, tmp_path / "new.csv", "--out", tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv")
    assert found.leq_predicted.tolist() == pytest.approx([68, np.nan, 44, np.nan], nan_ok=True)
    assert found.outside_range.tolist() == [False, False, True, True]
    assert (found.Name[0], found.lat[0]) == ("'=1+1", 60.123456)
    assert "'FLOW' is empty in 1 of 4 rows (row 3)" in done.out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:200], "damaged or cut short"),
        (lambda text: "[1]", "it is not a noisemap model"),
        (lambda text: text.replace('_version": 1', '_version": 2'), "newer than this noisemap"),
        (lambda text: text.replace('"biases": [', '"biases": [1, '), "weights do not fit"),
        (lambda text: text.replace('"offset": 0.0', '"offset": NaN'), "is damaged"),
        (lambda text: text.replace('"name": "r"', '"name": "s"'), "does not list"),
    ],
)
def test_a_bad_model_file_is_refused(command, saved, change, words):
    saved.write_text(change(saved.read_text()))
    done = command(
        "predict", saved, saved.with_name("survey.csv"), "--out", saved.with_name("o.csv")
    )
    assert (done.status, words in done.err) == (2, True)


def test_only_our_own_files_are_replaced(command, saved, tmp_path):
    table = tmp_path / "survey.csv"
    fit = ["fit", table, "--target", "leq", "--features", "flow,r", "--model", "loglinear", "--out"]
    assert json.loads(command(*fit, saved, "--json").out)["kind"] == "loglinear"
    assert "lg(flow)" in command(*fit, saved).out
    for _ in range(2):
        assert command("predict", saved, table, "--out", tmp_path / "out.csv").status == 0
    for name in ("a.json", "b.png", "c.csv"):
        (tmp_path / name).write_text("mine")
    refused = [command(*fit, tmp_path / name) for name in ("a.json", "b.json")]
    refused += [command("predict", saved, table, "--out", o) for o in (table, tmp_path / "c.csv")]
    assert [done.status for done in refused] == [2] * 4
    assert {(tmp_path / name).read_text() for name in ("a.json", "b.png", "c.csv")} == {"mine"}


@pytest.mark.parametrize(
    ("fitted_on", "asked", "count"),
    [
        ("flow", "flow (veh/15min)", 250),
        ("flow (veh/10min)", "flow (veh/h)", 1000),
        ("flow (veh/10min)", "flow (veh/15min)", 250),
        ("flow (veh/15min)", "flow (veh/15min)", 250),
    ],
)
def test_counts_over_another_time_are_converted(fitted_on, asked, count):
    table = survey()
    table[fitted_on] = table.pop("flow") * {"10": 1 / 6, "15": 1 / 4}.get(fitted_on[10:12], 1)
    found = noisemap.predict(linear(table), pd.DataFrame({asked: [count], "r": [10]}))
    assert found["leq_predicted"][0] == pytest.approx(50 + 30 - 12, abs=0.01)


def test_a_share_is_converted_to_the_per_cent_that_was_fitted():
    table = pd.DataFrame({"heavy_share": np.arange(0, 50, 5)})
    table["leq"] = 60 + 0.2 * table["heavy_share"]
    fitted = noisemap.fit(table, "leq", "heavy_share", model="loglinear")
    found = noisemap.predict(fitted, pd.DataFrame({"heavy_share (%)": [20]}))
    assert found["leq_predicted"][0] == pytest.approx(64)


def test_a_speed_is_converted_though_its_name_has_minutes():
    table = pd.DataFrame({"speed_5min (mph)": np.arange(10, 60, 5), "leq": np.arange(60, 70)})
    fitted = noisemap.fit(table, "leq", "speed_5min", model="loglinear")
    assert summary(fitted)["features"][0]["low"] == pytest.approx(16.09344)
