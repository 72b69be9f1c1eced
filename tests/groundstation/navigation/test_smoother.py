from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.recording import Recording
from firmware_bridge.samples import Sensors
from groundstation import navigate
from groundstation.batch import smoothed
from groundstation.navigation import smoother
from tests.groundstation.navigation.rig import (
    ORIGIN_ALT_M,
    Motion,
    during,
    errors_and_sigmas,
    flight,
    rms,
    solve,
    wandering,
)


def test_it_is_closer_to_the_truth_and_its_sigmas_shrink_to_match():
    recording, truth = flight()
    forward, backward = (errors_and_sigmas(navigate(recording, smooth), truth) for smooth in (False, True))
    for name in ("tilt_deg", "yaw_deg", "velocity_m_s"):
        (error, sigma), (smooth_error, smooth_sigma) = (np.array(each[name])[:, 500:] for each in (forward, backward))
        assert rms(smooth_error) < 0.8 * rms(error), name
        assert rms(smooth_sigma) < 0.8 * rms(sigma), name
        assert rms(smooth_error / smooth_sigma) < 2, name


def test_an_outage_is_bridged_from_both_ends():
    motion = wandering(70)
    sensors = motion.sensors(imu=motion.imu(0.01, 0.3), gnss=motion.gnss(accuracy_m=0.1))
    live, smooth = (solve(sensors, smooth, deny_gnss_s=[(25, 50)]) for smooth in (False, True))
    outage = during(live, 25, 50)
    assert motion.miss_m(smooth)[outage].max() < 0.2 * motion.miss_m(live)[outage].max()
    assert smooth["t_s"][outage][smooth["sigma_horizontal_m"][outage].argmax()] == pytest.approx(37.5, abs=2)
    assert np.abs(np.diff(motion.miss_m(smooth))).max() < 0.02


def test_the_start_gets_the_heading_position_and_datum_that_came_later():
    motion = wandering(40, yaw_rad=3.0)
    sensors = motion.sensors()
    solution = solve(replace(sensors, gnss=sensors.gnss[15:]), smooth=True, without=["mag"])
    tilt_deg, yaw_deg = motion.attitude_error_deg(solution)
    assert tilt_deg.max() < 0.3
    assert yaw_deg.max() < 1
    assert motion.miss_m(solution)[1:].max() < 0.5
    assert solution["alt_m"][50] == pytest.approx(ORIGIN_ALT_M, abs=0.5)


def test_the_size_of_its_blocks_does_not_show(monkeypatch):
    sensors = wandering(20).sensors()
    usual = solve(sensors, smooth=True)
    monkeypatch.setattr(smoother, "_BLOCK_S", 1.7)
    finer = solve(sensors, smooth=True)
    for name in ("roll_deg", "lat_deg", "height_m", "sigma_tilt_deg"):
        np.testing.assert_allclose(finer[name], usual[name], atol=1e-7)


def test_without_sigmas_the_estimates_are_the_same():
    recording = Recording(wandering(12).sensors())
    quick, full = (smoothed(recording, None, None, sigmas) for sigmas in (False, True))
    np.testing.assert_array_equal(quick.quaternions, full.quaternions)
    assert np.all(quick["sigma_tilt_deg"] >= full["sigma_tilt_deg"] - 1e-9)


@pytest.mark.parametrize("count", [1, 2, 30, 60])
def test_a_log_too_short_to_align_still_has_its_rows(count):
    assert solve(Sensors(Motion(1).imu()[:count]), smooth=True)["roll_deg"] == pytest.approx([11.46] * count, abs=0.6)
