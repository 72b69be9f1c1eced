"""A log may lack any stream, stop anywhere, or hold nothing but NaN in a column."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.errors import InputError
from groundstation.replay.analysis import analyse
from groundstation.replay.report.page import report_page
from groundstation.reports.page import render_page
from tests.groundstation.findings.hop import Hop, during


@cache
def eventful_flight():
    hop = Hop(end_s=28, autopilot_height_error_m=30.0 * during(15), baro_error_m=-5.0 * during(9, 10))
    hop.drop(20)
    hop.pwm_us[during(20)] = [1950, 1100, 1500, 1500]
    hop.angles_deg[during(21), 0] = 170
    return hop.recording()


def spoiled(data, rows):
    way = data.draw(
        st.sampled_from(["whole"] * 4 + ["absent", "one row", "two rows", "sparse", "blank", "zero", "holed"])
    )
    if way in ("blank", "zero"):
        rows = rows.copy()
        for name in set(rows.dtype.names) - {"t_s", "arrival_s", "gyro_rad_s", "accel_m_s2", "clipped"}:
            rows[name] = np.nan if way == "blank" and "arrival_s" not in rows.dtype.names else 0
        return rows
    holed = rows[(rows["t_s"] < 12) | (rows["t_s"] > 21)]
    return {
        "absent": rows[:0],
        "one row": rows[-1:],
        "two rows": rows[:2],
        "sparse": rows[::40].copy(),
        "holed": holed,
    }.get(way, rows)


@pytest.mark.filterwarnings("error")
@settings(max_examples=settings().max_examples // 4)
@given(st.data(), st.sampled_from(["multicopter", "plane", "vtol", "unknown"]))
def test_whatever_is_missing_the_rest_is_diagnosed_and_reported(data, vehicle):
    whole = eventful_flight()
    recording = replace(
        whole,
        sensors=replace(whole.sensors, **{name: spoiled(data, rows) for name, rows in whole.sensors.items()}),
        onboard=replace(whole.onboard, **{name: spoiled(data, rows) for name, rows in whole.onboard.items()}),
        other_sensors={name: spoiled(data, rows) for name, rows in whole.other_sensors.items()},
        notes=whole.notes[data.draw(st.integers(0, 3)) :],
        vehicle=vehicle,
    )
    try:
        analysis = analyse(recording)
    except InputError:
        assert len(recording.imu) < 3
        return
    assert all(
        finding.detected_s >= finding.t_s and "nan" not in finding.message.split() for finding in analysis.findings
    )
    assert [finding.message for finding in analysis.findings if finding.kind == "check_failed"] == []
    assert "<h2>Findings</h2>" in render_page(report_page("flight", analysis))
