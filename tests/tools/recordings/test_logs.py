"""Meters' logs, however they are laid out, give the indices of their plain levels."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import noisemap
from noisemap.acoustics.history import INDICES

FAULTS = Path(__file__).parents[2] / "faults" / "input"
LEVELS = [50.0, 52.0, 61.0, 55.0, 49.0, 51.0]


def indices(sound, **options):
    return noisemap.dose(sound, **options).indices.loc[0, list(INDICES)].tolist()


def twin(levels=LEVELS, repeats=1):
    return pytest.approx(indices(pd.DataFrame({"level": np.repeat(levels, repeats)})))


def rows(template):
    """A row for each level: `a` is that level, `z` a louder one, and `i` its second."""
    return "".join(
        template.format(i=i, n=i + 1, a=a, z=a + 15, comma=str(a).replace(".", ",")) + "\n"
        for i, a in enumerate(LEVELS)
    )


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("dose-meter-exports-refused/log.txt", []),
        ("dose-meter-exports-refused/log.rnd", []),
        ("dose-prefers-unweighted/meter.csv", []),
        ("dose-prefers-unweighted/meter.csv", ["--column", "LAeq,T"]),
    ],
)
def test_the_faults_give_the_indices_of_their_plain_levels(file, options, command):
    record = json.loads(command("dose", FAULTS / file, *options, "--json").out)
    assert record["sounds"][0]["Leq"] == pytest.approx(55.3, abs=0.05)
    assert "warning" not in [finding["kind"] for finding in record["assumptions"]]
    assert indices(FAULTS / file) == twin()


def test_a_short_last_row_counts_for_its_seconds_in_all_indices(tmp_path):
    file = FAULTS / "dose-rows-of-unequal-length" / "meter.csv"
    assert indices(file) == twin([70, 88], [900, 1])
    result = noisemap.dose(file)
    assert result.indices["seconds"][0] == 2703
    assert tmp_path / "history.png" in result.save(tmp_path)


NTI_NAMES = "\tDate      \tTime    \tTimer   \tLZeq_dt\tLAeq_dt\tLAeq\n\t[YYYY-MM-DD]\t[hh:mm:ss]\t[hh:mm:ss]\t[dB]\t[dB]\t[dB]\n"  # noqa: E501
EXPORTS = {
    "nti.txt": "Broadband Logging:\n------\n\n# Setup\n"
    + "\tRange:\t30 - 130 dB\n" * 40
    + "# Time\n\tStart:\t2026-05-04, 10:00:00\n\n# Broadband LOG Results\n"
    + NTI_NAMES
    + rows("\t2026-05-04\t10:00:0{n}\t00:00:0{n}\t{z}\t{a}\t55.0")
    + "\n# Broadband LOG Results over whole log period\n"
    + NTI_NAMES
    + "\t2026-05-04\t10:00:06\t00:00:06\t70.3\t55.3\t55.3\n\n#CheckSum\n\t12AB\n",
    "rion.rnd": "CSV\nAddress,Start Time,Measurement Time,Leq(Main),Lmax(Main),Leq(Sub),Over\n"
    + rows("{n},2026/05/04 10:00:0{i},00d 00:00:01.0, {a}, {z}, --.-,----,"),
    "svantek.csv": ";;P2 (C, Fast);P1 (A, Fast)\nNo.;Date & time;Leq;Leq\n;;dB;dB\n"
    + rows("{n};04.05.2026 10:00:0{i};{z};{comma}"),
    "bk.txt": "Name\tStart Time\tElapsed Time\tLAFmax\tLCeq\tLAeq\tLAeq 100Hz\n"
    "Total\t04/05/2026 10:00:00\t00:00:06\t80\t70\t55.3\t30\n"
    + rows("Max Street\t04/05/2026 10:00:0{i}\t00:00:01\t80\t{z}\t{a}\t30"),
    "norsonic.prn": "Period:\tTime:\tDuration:\tLCeq\tLAeq\n"
    + rows("{i}\t(2026-05-04 10:00:0{i}.000)\t(0:0:1.0)\t{z}\t{a}"),
    "aihua.xls": "仪器型号\tAWA\n序号\t测量时间\tLeq,T\tLeq,t\tLmax\n"
    + rows("{n}\t2026-05-04 10:00:0{i}\t55\t{a}\t{z}")
    + "平均值\t\t55\t53\t68\n",
    "units.dat": "Time,Leq,Leq\nhh:mm:ss,dB(C),dB(A)\n" + rows("10:00:0{i},{z},{a}"),
    "unquoted.csv": "Time,LZeq,T,LAeq,T\n" + rows("10:00:0{i},{z},{a}"),
    "spaces.log": "Time      LZeq  LAF\n" + rows("2026-05-04 10:00:0{i}  {z}  {a}"),
    "sections.csv": "LAeq,55.3\nTime,LAeq\n"
    + rows("10:00:0{i},{a}")
    + "Max,61\n\nSpectrum\nHz,Level\n63,40\n125,45\n",
    "paused.csv": "Time,Noise\n" + rows("10:00:0{i},{a}").replace("10:00:03", "Pause\n10:00:03"),
    "timer.csv": "Elapsed Time,LAeq\n" + rows("00:00:0{n},{a}"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_the_indices_of_its_plain_levels(name, tmp_path, command):
    (tmp_path / name).write_text(EXPORTS[name], "gb18030")
    assert indices(tmp_path / name) == twin()
    assert noisemap.dose(tmp_path / name).indices["seconds"][0] == 6
    assert "Warnings" not in command("dose", tmp_path / name).out


def test_a_workbook_gives_the_sheet_with_the_log(tmp_path):
    starts = [datetime(2026, 5, 4, 10, minute) for minute in range(6)]
    lengths = [timedelta(seconds=seconds) for seconds in (60, 60, 60, 60, 60, 6)]
    log = pd.DataFrame({"Start Time": starts, "Elapsed Time": lengths, "LAeq": LEVELS})
    with pd.ExcelWriter(tmp_path / "meter.xlsx") as book:
        log.head(1).to_excel(book, sheet_name="TotalBB", index=False)
        log.to_excel(book, sheet_name="LoggedBB", index=False)
    assert indices(tmp_path / "meter.xlsx") == twin(LEVELS, [10] * 5 + [1])


@pytest.mark.parametrize(
    "times",
    [
        {"Duration (min)": [2, 10, 1]},
        {"duration": ["2 min", "600 s", "0h1m"]},
        {"测量时长": ["02:00", "10:00", "01:00"]},
        {"Duration": pd.to_timedelta([2, 10, 1], unit="min")},
        {"Start": ["23:55", "23:57", "01:00"], "End": ["23:57", "00:07", "01:01"]},
    ],
)
def test_durations_as_people_write_them(times):
    log = pd.DataFrame(times | {"LAeq": [70, 50, 60]})
    assert indices(log) == twin([70, 50, 60], [2, 10, 1])
    assert noisemap.dose(log).indices["seconds"][0] == 13 * 60


def test_a_changed_logging_interval_weighs_the_rows():
    starts = np.cumsum([0] + [60] * 30 + [1] * 19)
    log = pd.DataFrame({"time": starts, "LAeq": [50] * 30 + [70] * 20})
    assert indices(log) == twin([50, 70], [1800, 20])


def test_names_with_commas_can_be_listed():
    log = pd.DataFrame({"LAeq,T": LEVELS, "LCeq, T": LEVELS, "yard": LEVELS})
    names = noisemap.dose(log, column="LAeq,T,yard,LCeq, T").indices["name"]
    assert [name.partition(": ")[2] for name in names] == ["LAeq,T", "yard", "LCeq, T"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Duration,LAeq\n60,50\nlong,60\n", "log-duration-unreadable"),
        ("Time,LAeq\n10:00:00,50\n10:00:01,60\n10:00:02,OVER\n", "not-a-number"),
        ("LAeq\n50\nOVER\n60\n", "not-a-number"),
        ("Time,LAeq\n10:00:00,50,5\n10:00:01,60,5\n", "row-too-long"),
        ("Time,LAeq,LAeq\n10:00:00,50,55\n10:00:01,60,65\n", "level-column-ambiguous"),
    ],
)
def test_what_cannot_be_read_is_refused_and_not_dropped(text, code, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(noisemap.InputError) as refusal:
        noisemap.dose(tmp_path / "log.csv")
    assert refusal.value.code == code


def test_levels_in_another_section_draw_a_warning(tmp_path):
    part = rows("10:00:0{i},{a}")
    (tmp_path / "log.csv").write_text(f"Time,LAeq\n{part}Marker,Door\n{part}")
    assert "6 rows that look like levels" in "".join(
        noisemap.dose(tmp_path / "log.csv").assumptions
    )


def test_an_leq_since_the_start_draws_a_warning():
    levels = np.random.default_rng(0).normal(60, 5, 200)
    running = 10 * np.log10(np.cumsum(10 ** (levels / 10)) / np.arange(1, 201))
    for column, warned in ((levels, False), (running, True)):
        said = "".join(noisemap.dose(pd.DataFrame({"LAeq": column.round(1)})).assumptions)
        assert ("since the start" in said) == warned
