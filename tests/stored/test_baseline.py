"""A baseline of each format version must open, and mean the same, for ever."""

from pathlib import Path

import pytest

from firmware_bridge.errors import InputError
from groundstation.checks.baseline import compare, read_baseline
from groundstation.checks.result import Measurement, Result

STORED = Path(__file__).with_name("baseline-1.json")


def test_version_1_is_compared_figure_by_figure():
    stored = read_baseline(STORED)
    assert list(stored["gnss_jump"]) == [1, 2] and len(stored["gnss_jump"][1]) > 15
    now = [
        Measurement("tilt_deg.rms", 0.49, high=0.5),
        Measurement("tilt_deg.sigma_ratio", 1.0, low=0.1, high=2.5),
        Measurement("tilt_deg.known_share", 0.96, low=0.95),
        Measurement("false_alarms", 0, high=0),
    ]
    assert [each.change for each in compare([Result("gnss_jump", 1, now)], stored, 0.1)] == [
        "worse",
        "better",
        "worse",
        "same",
    ]


def test_a_newer_version_is_refused(tmp_path):
    (path := tmp_path / "new.json").write_text(STORED.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="upgrade"):
        read_baseline(path)
