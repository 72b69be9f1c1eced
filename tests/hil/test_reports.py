import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink

from hil.bridges.reports import Reports
from tests.hil.runs import parsed


def heard(message, component=1):
    return parsed(message.pack(mavlink.MAVLink(None, 1, component)))


def attitude(time_boot_ms, roll_rad=0.0):
    return mavlink.MAVLink_attitude_message(time_boot_ms, roll_rad, 0, 0, 0, 0, 0)


def test_reports_are_thinned_and_put_on_our_clock_even_after_we_lose_time():
    reports = Reports(rate_hz=10)
    for tick in range(200):
        now_s, lost_ms = tick / 100, 3000 * (tick >= 100)
        reports.take(heard(attitude(3_600_005 + 10 * tick + lost_ms, roll_rad=now_s)), now_s)
    columns = reports.columns()
    assert len(reports) == 20 and set(columns) == {"t_s", "roll_deg", "pitch_deg", "yaw_deg"}
    np.testing.assert_allclose(columns["t_s"], np.radians(columns["roll_deg"]), atol=1e-6)


def test_a_gimbals_attitude_and_a_place_without_a_fix_are_no_estimate():
    reports = Reports()
    reports.take(heard(attitude(0), component=mavlink.MAV_COMP_ID_GIMBAL), 0.0)
    reports.take(heard(mavlink.MAVLink_global_position_int_message(0, 0, 0, 0, 1500, 0, 0, 0, 0)), 0.0)
    columns = reports.columns()
    assert set(columns) == {"t_s", "height_m", "vn_m_s", "ve_m_s", "vd_m_s"}
    assert columns["height_m"] == pytest.approx([1.5])
