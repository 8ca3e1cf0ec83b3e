"""The end of each row is found under any heading."""

import numpy as np
import pytest

import noisemap


@pytest.mark.parametrize("headings", ["Start;Ende", "Début;Fin", "Start;Koniec"])
def test_a_short_last_row_counts_for_its_own_time(tmp_path, headings):
    path = tmp_path / "log.csv"
    rows = "10:00:00;10:15:00;50\n10:15:00;10:30:00;50\n10:30:00;10:31:00;70\n"
    path.write_text(f"{headings};LAeq\n{rows}", encoding="utf-8")
    expected = 10 * np.log10((30 * 1e5 + 1e7) / 31)
    assert noisemap.dose(path).indices.loc[0, "Leq"] == pytest.approx(expected)
