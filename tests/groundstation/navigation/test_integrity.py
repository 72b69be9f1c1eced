"""Faults of the sensors: each is named, with its time and size, and not followed."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.samples import RANGE, Sensors, stream
from groundstation import navigate
from groundstation.findings.sensors import KINDS, sensor_findings
from groundstation.navigation.events import EVENT, Event, Source
from tests.groundstation.navigation.rig import (
    ORIGIN_ALT_M,
    Motion,
    after,
    during,
    findings,
    flight,
    rms,
    solve,
    wandering,
)

MOTION = wandering(70)
SOUND = MOTION.sensors()


def changed(name, change):
    rows = getattr(SOUND, name).copy()
    result = change(rows)
    return replace(SOUND, **{name: rows if result is None else result})


def height_error_m(solution, motion=MOTION):
    return (solution["height_m"] + motion.position(solution["t_s"])[:, 2])[100:]


def only(solution, kind):
    (finding,) = findings(solution)
    assert finding.kind == kind
    return finding


@pytest.mark.parametrize("name", ["default", "fixed_wing", "rest", "rate_table"])
def test_a_sound_flight_raises_no_warning(name):
    assert findings(navigate(flight(name)[0])) == []


@pytest.mark.parametrize("without", [[], ["gnss"]])
def test_a_barometer_step(without):
    solution = solve(replace(SOUND, baro=MOTION.baro(lambda t_s: 15.0 * (t_s >= 30))), without=without)
    finding = only(solution, "baro_step")
    assert (finding.t_s, finding.evidence["step_m"]) == pytest.approx((30, 15), abs=0.7)
    assert finding.detected_s < 32
    assert np.abs(height_error_m(solution)).max() < 0.8


def test_a_drifting_barometer_and_an_outage_put_no_step_in_height():
    baro = MOTION.baro(lambda t_s: 7.0 * after(30, 20)(t_s))
    solution = solve(replace(SOUND, baro=baro, gnss=MOTION.gnss(accuracy_m=0.1)), deny_gnss_s=[(30, 50)])
    assert np.abs(np.diff(height_error_m(solution))).max() < 0.06
    assert abs(height_error_m(solution)[-1]) < 1.0
    sigma_m = solution["sigma_alt_m"]
    assert sigma_m[during(solution, 49, 50)].min() > 2 * sigma_m[during(solution, 29, 30)].max()
    outage = findings(solution, "gnss_outage")[0]
    assert (outage.t_s, outage.end_s) == pytest.approx((30, 50), abs=0.3)


def test_a_late_first_fix_steps_altitude_and_not_height():
    solution = solve(replace(SOUND, gnss=SOUND.gnss[100:]))
    before = during(solution, 1, 19)
    assert np.median(solution["alt_m"][before] - solution["height_m"][before]) == pytest.approx(
        ORIGIN_ALT_M + 30, abs=0.5
    )
    assert solution["sigma_alt_m"][before].min() > 30
    assert findings(solution, "datum_change")[0].evidence["step_m"] == pytest.approx(-30, abs=1)
    assert np.abs(height_error_m(solution)).max() < 0.6


@pytest.mark.parametrize("culprit", ["baro_drift", "gnss_height_drift"])
def test_the_imu_tells_which_height_source_moved(culprit):
    def creep_m(t_s):
        return 25.0 * after(30, 20)(t_s)

    fixes = MOTION.gnss(accuracy_m=6.0)
    fixes["alt_m"] += creep_m(fixes["t_s"]) * (culprit != "baro_drift")
    baro = MOTION.baro(creep_m) if culprit == "baro_drift" else SOUND.baro
    assert only(solve(replace(SOUND, baro=baro, gnss=fixes)), culprit).evidence["drift_m"] > 10


@pytest.mark.parametrize("end_s", [35, np.inf])
def test_a_gnss_jump_is_left_out_but_never_for_good(end_s):
    def jump(fixes):
        fixes["lat_deg"][during(fixes, 30, end_s)] += 40 / 111_187

    solution = solve(changed("gnss", jump))
    assert only(solution, "gnss_jump").evidence["jump_m"] == pytest.approx(40, abs=1)
    assert MOTION.miss_m(solution)[during(solution, 30, 39)].max() < 1
    assert MOTION.miss_m(solution)[-1] == pytest.approx(0 if end_s == 35 else 40, abs=1)
    refused = solution.innovations[
        ~solution.innovations["used"] & (solution.innovations["source"] == Source.GNSS_POSITION)
    ]
    assert refused["innovation"].max() == pytest.approx(40, abs=1)


@pytest.mark.parametrize("without", [[], ["gnss"]])
def test_a_magnet_spoils_neither_heading_nor_tilt(without):
    def magnet(mag):
        mag["field_ut"][during(mag, 30, 40)] += [25, -30, 15]

    solution, sound = solve(changed("mag", magnet), without=without), solve(SOUND, without=without)
    finding = only(solution, "mag_disturbance")
    assert (finding.t_s, finding.end_s) == pytest.approx((30, 40), abs=0.3)
    assert np.abs(solution["roll_deg"] - sound["roll_deg"]).max() < 0.3
    assert np.abs((solution["yaw_deg"] - sound["yaw_deg"] + 180) % 360 - 180).max() < 1.5


@pytest.mark.parametrize(
    ("name", "columns"),
    [("baro", ["pressure_pa"]), ("mag", ["field_ut"]), ("gnss", ["lat_deg", "lon_deg"]), ("imu", ["gyro_rad_s"])],
)
def test_a_frozen_sensor(name, columns):
    def freeze(rows):
        for column in columns:
            rows[column][during(rows, 30, 36)] = rows[column][during(rows, 30)][0]

    solution = solve(changed(name, freeze))
    finding = findings(solution, "stuck_sensor")[0]
    assert (finding.t_s, finding.end_s) == pytest.approx((30, 36), abs=0.3)
    assert finding.detected_s < 33
    assert np.abs(height_error_m(solution))[-2000:].max() < 0.8


@pytest.mark.parametrize(("name", "column"), [("baro", "pressure_pa"), ("mag", "field_ut")])
def test_a_sensor_that_falls_to_zero_is_reported_silent(name, column):
    def fail(rows):
        rows[column][during(rows, 30, 40)] = 0.0

    finding = only(solve(changed(name, fail)), "sensor_silent")
    assert (finding.t_s, finding.end_s) == pytest.approx((30, 40), abs=0.2)


@pytest.mark.parametrize("quantum_pa", [1, 4, 12, 50])
def test_a_coarse_barometer_is_not_called_frozen(quantum_pa):
    motion = Motion(
        200, position=lambda t_s: np.outer(after(10, 20)(t_s) - after(60, 20)(t_s), [0, 0, -31]), rate_hz=100
    )
    baro = motion.baro()
    baro["pressure_pa"] = np.round(baro["pressure_pa"] / quantum_pa) * quantum_pa
    assert findings(solve(motion.sensors(baro=baro))) == []


@pytest.mark.parametrize("gap_s", [0.2, 1.0, 12.0])
def test_a_gap_in_the_imu_is_never_integrated_across(gap_s):
    solution = solve(changed("imu", lambda imu: imu[~during(imu, 30, 30 + gap_s)]))
    (finding,) = findings(solution, "imu_gap")
    assert (finding.t_s, finding.evidence["gap_s"]) == pytest.approx((30, gap_s), abs=0.02)
    tilt_deg, resumed = MOTION.attitude_error_deg(solution)[0], during(solution, 30)
    assert np.all(tilt_deg[resumed] < 3 * solution["sigma_tilt_deg"][resumed] + 0.2)
    assert tilt_deg[-2000:].max() < 0.5
    assert gap_s < 0.25 or not solution["judgeable"][resumed][0]


def test_vibration_that_clips_on_one_side_is_named_and_height_holds():
    def shake(imu):
        shaken = during(imu, 25, 50)
        imu["accel_m_s2"][shaken, 2] += 14 * np.sin(2 * np.pi * 73 * imu["t_s"][shaken])
        imu["accel_m_s2"] = imu["accel_m_s2"].clip(-19.6, 19.6)

    solution = solve(changed("imu", shake))
    finding = only(solution, "imu_clipping")
    assert (finding.t_s, finding.end_s) == pytest.approx((25, 50), abs=0.3)
    assert np.abs(height_error_m(solution)).max() < 1.2
    assert not solution["judgeable"][during(solution, 26, 50)].any()


def test_an_attitude_lost_in_a_tumble_is_found_again_at_rest():
    motion = Motion(20)
    imu = motion.imu()
    imu["gyro_rad_s"][during(imu, 8, 8.3), 0] += 10  # as if the gyro had missed half a turn
    solution = solve(Sensors(imu, mag=motion.mag()))
    assert findings(solution, "attitude_reset")
    assert np.hypot(*motion.attitude_error_deg(solution))[-1] < 1.5


def test_a_range_finder_tightens_height_and_a_roof_does_not_move_it():
    t_s = MOTION.t_s[::10]
    clearance_m = 10 - MOTION.position(t_s)[:, 2] - 4.0 * ((t_s > 40) & (t_s < 50))
    ranges = stream(RANGE, t_s=t_s, range_m=clearance_m / MOTION.attitude(t_s).as_matrix()[:, 2, 2])
    sensors = Sensors(SOUND.imu, baro=MOTION.baro(noise_pa=30), range=ranges)
    solution = solve(sensors, range={"terrain_error_m": 0.1})
    assert rms(np.diff(height_error_m(solution)[::200])) < 0.5 * rms(
        np.diff(height_error_m(solve(sensors, without=["range"]))[::200])
    )
    assert [each.evidence["step_m"] for each in findings(solution, "ground_step")] == pytest.approx([4, -4], abs=0.5)


def test_a_terrain_grid_keeps_a_hillside_out_of_the_height(tmp_path):
    motion = Motion(80, position=lambda t_s: np.outer(8 * np.logaddexp(0, t_s - 5), [1, 0, 0]), rate_hz=100)
    lat_deg = np.linspace(48, 47, 1201)
    ground_m = np.round(400 + ((lat_deg - 47.4) * 111_187 * 0.1).clip(-50, 80))  # it rises 1 in 10 to the north
    (grid := tmp_path / "N47E008.hgt").write_bytes(np.repeat(ground_m, 1201).astype(">i2").tobytes())
    t_s = motion.t_s[::10]
    clearance_m = ORIGIN_ALT_M - 400 - 0.1 * motion.position(t_s)[:, 0]
    ranges = stream(RANGE, t_s=t_s, range_m=clearance_m / motion.attitude(t_s).as_matrix()[:, 2, 2])
    fixes = motion.gnss(accuracy_m=10.0)
    fixes["velocity_ned_m_s"][:, 2] = np.nan
    sensors = Sensors(motion.imu(), fixes, mag=motion.mag(), range=ranges)
    assert abs(solve(sensors, terrain=str(grid))["alt_m"][-1] - ORIGIN_ALT_M) < 2
    assert abs(solve(sensors)["alt_m"][-1] - ORIGIN_ALT_M) > 5


def test_every_event_has_words():
    events = stream(EVENT, len(Event), event=list(Event), source=Source.BARO, t_s=1, detected_s=2, size=3, evidence=4)
    assert {finding.kind for finding in sensor_findings(events)} <= set(KINDS)
    assert len(sensor_findings(events)) == len(Event)
