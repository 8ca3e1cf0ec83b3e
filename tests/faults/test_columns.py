"""Inputs whose columns or rows are easy to misread, each against its clean twin."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import decibels

import noisemap
from noisemap.findings import Findings
from noisemap.tools._common.preparation import prepare

INPUT = Path(__file__).with_name("input")


def read(folder, study="study.toml", **settings):
    """The power of the sources [dB] by period and band, and the warnings."""
    model, _ = prepare(INPUT / folder / study, settings, Findings())
    [source] = model.sources.values()
    warnings = [f for f in model.findings if f.kind == "warning" and f.layer in model.sources]
    return decibels(source.emitters.power.sum(axis=0)), warnings


@pytest.mark.parametrize(
    ("folder", "rounding"),
    [
        ("lorries-only", 1e-9),
        ("one-row-per-period", 1e-9),
        ("daily-counts-by-class", 1e-9),
        ("a-weighted-octaves", 1e-9),
        ("third-octaves", 0.005),  # the twin has two decimals
    ],
)
def test_it_is_read_as_its_clean_twin(folder, rounding):
    (power, warnings), (right, twins_warnings) = read(folder), read(folder, "right.toml")
    assert power == pytest.approx(right, abs=rounding)
    assert warnings == twins_warnings == []


def test_an_added_count_that_loses_to_hourly_flows_is_named_with_them():
    folder = "added-counts-ignored"
    [warning] = read(folder)[1]
    daily = f"{12 * 593.7 + 4 * 267.2 + 8 * 89:.0f}"
    assert all(word in warning.message for word in ("'aadt' (45000)", "'flow_day'", daily))
    hourly = dict.fromkeys(("flow_day", "flow_evening", "flow_night"), "")
    power, warnings = read(folder, columns={"roads": hourly})
    assert power == pytest.approx(read(folder, "right.toml")[0])
    assert warnings == []


def test_foreign_columns_are_left_out_as_the_refusal_says():
    folder = "foreign-column-cannot-be-ignored"
    with pytest.raises(noisemap.InputError) as error:
        read(folder)
    for name in ("surface", "direction"):
        assert f'[columns.roads] {name} = ""' in str(error.value)
    power, warnings = read(folder, columns={"roads": {"surface": "", "direction": ""}})
    clean = pd.read_csv(INPUT / folder / "roads.csv").drop(columns=["surface", "direction"])
    assert np.array_equal(power, read(folder, roads=clean)[0])
    assert warnings == []


def test_a_default_that_changes_nothing_says_how_to_make_it_count():
    folder, slower = "set-default-has-no-effect", {"roads": {"speed": 30}}
    [warning] = read(folder, defaults=slower)[1]
    assert '[columns.roads] speed = ""' in warning.message
    power, warnings = read(folder, defaults=slower, columns={"roads": {"speed": ""}})
    clean = pd.read_csv(INPUT / folder / "roads.csv").assign(speed=30)
    assert np.array_equal(power, read(folder, roads=clean)[0])
    assert warnings == []
