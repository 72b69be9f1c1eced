from xml.etree import ElementTree

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from groundstation.reports.junit import Case, write_junit
from groundstation.reports.spreadsheet import write_spreadsheet
from groundstation.reports.thinning import peak_indices


def test_junit_counts_outcomes_and_holds_any_text(tmp_path):
    cases = [
        Case("gyro", "bias", duration_s=1.5),
        Case("gyro", "noise", "failure", "<too> high & \x00 rising"),
        Case("baro \udcff", "noise", "error", "moved"),
    ]
    write_junit(tmp_path / "out.xml", cases)
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert root.attrib == {"tests": "3", "failures": "1", "errors": "1", "skipped": "0", "time": "1.500"}
    assert [suite.get("tests") for suite in root] == ["2", "1"]
    assert root.find(".//failure").get("message") == "<too> high & \ufffd rising"


def test_spreadsheet_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    rows = [["=1+1", -2.5], [" @SUM(A1)", np.float64(0.1)], ["-3", np.nan], ['Полёт, "one"\n', None]]
    write_spreadsheet(tmp_path / "out.csv", ["name", "value"], rows)
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table.name) == ["'=1+1", "' @SUM(A1)", "'-3", 'Полёт, "one"\n']
    np.testing.assert_array_equal(table.value, [-2.5, 0.1, np.nan, np.nan])


@given(arrays(float, st.integers(1, 500), elements=st.floats(-1e6, 1e6) | st.just(np.nan)), st.integers(8, 60))
def test_thinning_keeps_the_ends_the_extremes_and_the_gaps(values, most):
    kept = peak_indices(values, most)
    assert len(kept) <= most
    assert (kept[0], kept[-1]) == (0, len(values) - 1)
    assert np.all(np.diff(kept) > 0)
    assert np.isnan(values[kept]).any() == np.isnan(values).any()
    for extreme in (np.fmin, np.fmax):
        np.testing.assert_equal(extreme.reduce(values[kept]), extreme.reduce(values))


def test_thinning_keeps_every_lone_spike():
    values = np.zeros(1_000_000)
    values[spikes := np.arange(777, len(values), 20_011)] = 1.0
    assert set(spikes) <= set(peak_indices(values, 1000))
