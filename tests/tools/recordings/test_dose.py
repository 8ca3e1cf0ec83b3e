import json
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import soundfile
from mixtures import mixture_errors

import noisemap
from noisemap.acoustics.history import FAMILIES, INDICES
from noisemap.acoustics.mixture import mean_correction, mixture_indices

# IEC 61672-1, Table 3 (A, C) and IEC 60651, Table IV (B), at the thirds from 10 Hz to 20 kHz.
THIRDS = 10 ** (np.arange(10, 44) / 10)
TABLE = {
    "A": "-70.4 -63.4 -56.7 -50.5 -44.7 -39.4 -34.6 -30.2 -26.2 -22.5 -19.1 -16.1 -13.4 -10.9 -8.6 "
    "-6.6 -4.8 -3.2 -1.9 -0.8 0 0.6 1.0 1.2 1.3 1.2 1.0 0.5 -0.1 -1.1 -2.5 -4.3 -6.6 -9.3",
    "B": "-38.2 -33.2 -28.5 -24.2 -20.4 -17.1 -14.2 -11.6 -9.3 -7.4 -5.6 -4.2 -3.0 -2.0 -1.3 "
    "-0.8 -0.5 -0.3 -0.1 0 0 0 0 -0.1 -0.2 -0.4 -0.7 -1.2 -1.9 -2.9 -4.3 -6.1 -8.4 -11.1",
    "C": "-14.3 -11.2 -8.5 -6.2 -4.4 -3.0 -2.0 -1.3 -0.8 -0.5 -0.3 -0.2 -0.1 0 0 "
    "0 0 0 0 0 0 0 -0.1 -0.2 -0.3 -0.5 -0.8 -1.3 -2.0 -3.0 -4.4 -6.2 -8.5 -11.2",
    "Z": "0 " * 34,
}


def sine(hertz=1000, seconds=2.0, rate=8000, peak=0.1):
    return peak * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


@pytest.fixture
def record(tmp_path):
    def write(samples, name="sound.wav", rate=8000, **options):
        soundfile.write(tmp_path / name, samples, rate, **options)
        return tmp_path / name

    return write


def indices(sound, **options):
    return noisemap.dose(sound, **({"full_scale": 100} | options)).indices.iloc[0]


@pytest.mark.parametrize("rate", [8000, 44100])
@pytest.mark.parametrize("weighting", TABLE)
def test_weightings_follow_the_standards_table(record, weighting, rate):
    in_range = THIRDS[0.46 * rate > THIRDS]
    # Each tone swells and fades within its own frame, and so has 3/8 of a steady tone's energy.
    tones = [sine(hertz, 2, rate) * np.hanning(2 * rate) for hertz in in_range]
    path = record(np.concatenate(tones), rate=rate, subtype="FLOAT")
    levels = noisemap.dose(path, weighting=weighting, frame=2, full_scale=100).levels["sound.wav"]
    expected = np.array(TABLE[weighting].split(), float)[: len(in_range)]
    assert levels - 80 - 10 * np.log10(3 / 8) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("name", ["声音.wav", "sound.flac"])
def test_two_steps_have_their_closed_forms(record, name):
    found = indices(record(np.r_[sine(seconds=9, peak=0.03), sine(seconds=3, peak=0.3)], name))
    low = 100 + 20 * np.log10(0.03)
    leq, deviation = low + 10 * np.log10(0.75 + 25), 20 * np.sqrt(3 / 16)
    expected = [leq, low + 5, low + 20, low, low + 20, low, low, deviation, 20, 20]
    assert found[list(INDICES)].tolist() == pytest.approx(
        [*expected, leq + 2.56 * deviation], abs=0.15
    )


def test_the_frame_sets_how_much_of_a_burst_is_seen(record):
    path = record(np.r_[sine(seconds=0.1), sine(seconds=1.9, peak=1e-3)])
    found = [indices(path, frame=frame) for frame in (0.1, 1)]
    assert [row.Lmax for row in found] == pytest.approx([80, 70], abs=0.15)
    assert found[0].Leq == pytest.approx(found[1].Leq)


def test_the_low_pass_is_a_butterworth_of_order_8(record):
    for hertz, loss in ((200, 0), (1000, 3.01)):
        found = indices(record(sine(hertz)), weighting="Z", low_pass=1000).L50
        assert found == pytest.approx(80 - loss, abs=0.02)
    assert indices(record(sine(2000)), weighting="Z", low_pass=1000).L50 < 80 - 48


def test_a_calibrator_sets_the_scale_and_an_offset_is_no_sound(record):
    calibrator = record(sine(250, peak=0.5), "calibrator.wav")
    stereo = record(np.c_[sine(peak=0.9), sine(peak=0.005) + 0.2])
    options = {
        "calibration": calibrator,
        "calibration_level": 114,
        "channel": 2,
        "full_scale": None,
    }
    for weighting in "AZ":
        found = indices(stereo, weighting=weighting, **options)
        assert (found.Lmin, found.Lmax) == pytest.approx((74, 74), abs=0.1)
    with pytest.raises(noisemap.InputError, match="not steady"):
        noisemap.dose(stereo, calibration=record(sine() * np.hanning(16000), "swell.wav"))


def test_memory_does_not_grow_with_the_recording(record):
    path = record(np.tile(sine(), 300))
    indices(record(sine(), "warm.wav"))
    tracemalloc.start()
    found = indices(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size  # a quarter of its samples as floats
    assert (found.seconds, found.Lstd) == pytest.approx((600, 0), abs=0.01)


@pytest.mark.parametrize(
    ("name", "options"), [("cut.wav", {}), ("cut.flac", {}), ("cut.wav", {"format": "RF64"})]
)
def test_a_truncated_recording_is_refused(record, name, options):
    path = record(np.random.default_rng(0).normal(0, 0.1, 160_000), name, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(noisemap.InputError, match=r"truncated.* of its 20\.0 s"):
        noisemap.dose(path)


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (np.zeros(8000), {}, "is silent"),
        (np.full(8000, 0.1), {}, "is silent"),
        (sine(seconds=0.2), {}, "less than two frames"),
        (np.r_[sine(), np.nan], {}, "not numbers"),
        (sine(), {"channel": 2}, "it has only 1"),
        (sine(), {"low_pass": 5000}, "nothing above 4000 Hz"),
        (sine(), {"weighting": "D"}, "A, B, C or Z"),
        (sine(), {"frame": 0}, "frame is 0"),
        (sine(), {"mix": True}, "at least two"),
        (sine(), {"cluster": True}, "at least 5"),
    ],
)
def test_faults_are_named(record, samples, options, words):
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.dose(record(samples, subtype="FLOAT"), **options)


def test_an_error_names_the_argument_in_python_and_the_flag_in_a_shell(record, command):
    path = record(sine())
    with pytest.raises(noisemap.InputError, match="Lower low_pass,") as error:
        noisemap.dose(path, low_pass=5000)
    assert error.value.code == "low-pass-above-nyquist"
    assert "Lower --low-pass," in command("dose", path, "--low-pass", 5000).err


def test_warnings_are_reported(record):
    said = "".join(noisemap.dose(record(np.clip(sine(100, peak=2), -1, 1))).assumptions)
    assert "not calibrated" in said
    assert "clipped" in said
    paused = noisemap.dose(record(np.r_[sine(), np.zeros(16000)]), full_scale=100)
    assert "2 s of digital silence" in paused.assumptions[0]
    assert paused.indices.loc[0, ["Leq", "Lmean"]].tolist() == pytest.approx(
        [77, np.nan], abs=0.05, nan_ok=True
    )


def test_without_soundfile_only_tables_are_read(record, monkeypatch):
    path = record(sine())
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(noisemap.InputError, match=r"\[audio\]"):
        noisemap.dose(path)
    assert noisemap.dose(pd.DataFrame({"level": [50, 60]})).indices.Lmean[0] == 55


def test_a_meters_log_with_gaps(tmp_path):
    rows = [
        "23:59:58;50,0;99",
        "23:59:59;;99",
        "00:00:00;60,0;99",
        "00:00:01;70;99",
        "00:05:00;60;9",
    ]
    (tmp_path / "log.csv").write_text(
        "\n".join(["Meter 7", "Time;LAeq_1s;LCpeak", *rows]), "utf-16"
    )
    result = noisemap.dose(tmp_path / "log.csv")
    assert result.indices.loc[0, ["seconds", "Lmean", "Lmax"]].tolist() == [4, 60, 70]
    said = "".join(result.assumptions)
    assert "'LAeq_1s' is empty in 1 of 5 rows (row 4)" in said
    assert "usual step of 1 s, in 1 of 5 rows (row 7)" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n50,60\n50,60\n", "with the argument column"),
        ("50.1\n60.2\n70.3\n", "no column names"),
        ("LAeq\n50\n-999\n", "'LAeq' is -999"),
        ("LAeq\n50\n", "fewer than two"),
        ("Leq,Lmean,Lstd\n50,60,2\n", "impossible"),
    ],
)
def test_faults_of_a_table_are_named(tmp_path, text, words):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.dose(tmp_path / "log.csv")


def test_the_papers_correction_and_its_bounds():
    found = mean_correction(np.array([1, 5, 10, 20]), 3)
    assert found == pytest.approx([5.02, 2.76, 1.79, 0.82], abs=0.005)
    steady = np.array([[60.0, 60, 60], [90, 30, 30]])
    found = mixture_indices(steady, steady, 0 * steady)["Lmean"]
    assert found == pytest.approx([60 + 10 * np.log10(3), 90], abs=0.001)


def test_a_mixture_from_a_table_of_indices():
    parts = {"name": ["fan", "road", "yard"], "Leq": [60, 70, 60], "Lmean": [55, 65, 58]}
    found = noisemap.dose(pd.DataFrame(parts | {"Lstd": [4, 5, 2]}), mix=True).mixture
    leq = 70 + 10 * np.log10(1.2)
    assert [found[name] for name in ("Leq", "Lmean", "Lstd", "NPL")] == pytest.approx(
        [leq, 65 + np.log(6), 2, leq + 5.12]
    )
    assert (found["dominant"], found["shares"][1]) == ("road", pytest.approx(10 / 12, abs=1e-3))


def test_the_estimates_against_signals_that_are_mixed(tmp_path):
    errors = mixture_errors(tmp_path, 3, 15).abs().mean()
    assert errors["Leq"] < 0.05
    assert errors["Lmean"] < 1


def test_planted_families_are_found():
    rng = np.random.default_rng(0)
    table = pd.DataFrame()
    for names, level in zip(FAMILIES.values(), (60, 15, 90), strict=True):
        common = rng.normal(level, 3, 200)
        for name in names:  # the typical index is the one without noise of its own
            table[name] = common + rng.normal(0, name not in ("L50", "L10_L90"), 200)
    table["Lmean"] = np.minimum(table.Lmean, table.Leq)
    found = noisemap.dose(table, cluster=True).clusters.set_index("index")
    assert found.cluster.tolist() == [1] * 7 + [2] * 3 + [3]
    assert found.index[found.cluster_typical].tolist() == ["L50", "L10_L90", "NPL"]
    others = table[["Lstd", "Lmax_Lmin"]].corrwith(table.L10_L90)
    assert found.family_r2["L10_L90"] == pytest.approx((others**2).mean())


def test_the_command_writes_what_it_can_read_again(command, record, tmp_path):
    for i in range(5):
        record(sine(peak=0.01 * (i + 1)) * np.linspace(1, 2 + i % 3, 16000), f"$_{i}^$路.wav")
    options = ["--full-scale", 100, "--mix", "--cluster"]
    done = command("dose", tmp_path / "*.wav", *options, "--out", tmp_path / "out")
    assert "The dominant sound is $_4^$路.wav" in done.out
    first = json.loads((tmp_path / "out" / "dose.json").read_text("utf-8"))
    again = json.loads(command("dose", tmp_path / "out" / "indices.csv", "--mix", "--json").out)
    assert again["mixture"]["NPL"] == pytest.approx(first["mixture"]["NPL"], abs=0.03)
    assert len(first["outputs"]) == 5


def test_a_log_whose_step_shortens_draws_a_warning():
    seconds = np.cumsum([60] * 30 + [1] * 20)
    log = pd.DataFrame({"time": seconds, "LAeq": [50] * 30 + [70] * 20})
    assert "jumps, from its usual step of 60 s, in 20 of 50" in "".join(
        noisemap.dose(log).assumptions
    )


def test_a_folder_is_no_calibrator(record, tmp_path):
    (tmp_path / "empty").mkdir()
    with pytest.raises(noisemap.InputError, match="is a folder"):
        noisemap.dose(record(sine()), calibration=tmp_path / "empty")


def test_a_pattern_may_lie_in_a_folder_with_brackets(record, tmp_path):
    (tmp_path / "[2026]").mkdir()
    record(sine(), "[2026]/a.wav")
    assert noisemap.dose(f"{tmp_path}/[2026]/*.wav").indices["name"].tolist() == ["a.wav"]


def test_a_spreadsheets_day_numbers_are_times():
    log = pd.DataFrame({"time": 46_145.5 + np.arange(20) / 86_400, "LAeq": np.arange(50, 70)})
    assert noisemap.dose(log).indices["seconds"][0] == pytest.approx(20, abs=0.01)
