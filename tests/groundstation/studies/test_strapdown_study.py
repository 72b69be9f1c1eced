import math

import numpy as np
import pyins
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.errors import InputError
from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.samples import Sensors
from groundstation.jobs import Workers
from groundstation.navigation import earth
from groundstation.navigation.attitude.integrator import METHODS, new_integrator
from groundstation.studies.strapdown.at_rest import divergence_case, schuler_cases
from groundstation.studies.strapdown.drift import drift_cases
from groundstation.studies.strapdown.free_run import Start, run_free
from groundstation.studies.strapdown.settings import StrapdownStudy
from groundstation.studies.strapdown.spectra import windows_of
from hil.sensors.parts import SensorParts
from hil.vehicles.airplane.routes import Route, Turn
from hil.vehicles.airplane.vehicle import Aircraft
from hil.world.earth import Globe
from hil.world.wind import Wind
from tests.hil.motions import G, measure, still


def position_errors_m(states, lat_deg, lon_deg, alt_m):
    ours = np.column_stack([np.degrees(states["lat_rad"]), np.degrees(states["lon_rad"]), states["alt_m"]])
    return np.abs(pyins.transform.compute_lla_difference(ours, np.column_stack([lat_deg, lon_deg, alt_m])))


@pytest.mark.parametrize(("lat_deg", "alt_m", "gravity"), [(45, 0, 9.806198), (54, 7000, 9.792709)])
def test_the_navigators_gravity_is_that_of_wgs84(lat_deg, alt_m, gravity):
    assert earth.gravity_m_s2(earth.WGS84, math.radians(lat_deg), alt_m) == pytest.approx(gravity, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_perfect_sensors_at_rest_do_not_drift(method):
    lat_rad = math.radians(54)
    gyro = np.tile(7.292115e-5 * np.array([math.cos(lat_rad), 0, -math.sin(lat_rad)]), (30_001, 1))
    end = run_free(new_integrator(method), earth.SPHERE, Start(54), gyro, np.tile([0, 0, -G], (30_001, 1)), 0.02)[-1]
    assert [(end["lat_rad"] - lat_rad) * 6.4e6, end["lon_rad"] * 6.4e6, end["alt_m"]] == pytest.approx(
        [0] * 3, abs=1e-3
    )


@pytest.fixture(scope="module")
def pyins_flight():
    """Five minutes of weaving and rolling at 250 m/s in the south, over 75 km."""
    t_s = np.arange(30_001) * 0.01
    phase = t_s[:, None] * [0.05, 0.03, 0.04]
    angles_deg = [0, 0, 130] + [40, 10, 60] * np.sin(phase * [6, 5, 1])
    return pyins.sim.generate_imu(t_s, [-50, 0, 500], angles_deg, [-150, 200, 0] + [40, 30, 8] * np.sin(phase))


@pytest.mark.parametrize("method", METHODS)
def test_a_flight_over_the_ellipsoid_follows_pyins(method, pyins_flight):
    track, imu = (table.to_numpy() for table in pyins_flight)
    truth = Rotation.from_euler("xyz", track[:, 6:], degrees=True)
    start = Start(-50, 500, tuple(track[0, 3:6]), tuple(truth[0].as_quat(scalar_first=True)))
    states = run_free(new_integrator(method), earth.WGS84, start, imu[:, :3], imu[:, 3:], 0.01)
    assert position_errors_m(states, *track[:, :3].T).max() < 0.3  # without Coriolis it would be over a kilometre
    assert np.abs(states["velocity_ned_m_s"] - track[:, 3:6]).max() < 2e-3
    assert (truth.inv() * Rotation.from_quat(states["quaternion"], scalar_first=True)).magnitude().max() < 3e-6


def test_the_simulated_jet_and_the_strapdown_equations_agree():
    table = Aircraft(route=Route(7000, 200, 200, 0, turns=(Turn(20, 120, 30),)))
    motion = table.build(0.005, Wind(), np.random.default_rng(0)).advance(40_000)
    true = Globe(54.0, 0.0, 0.0).follow(motion)
    start = Start(54, 7000, tuple(motion["velocity_ned_m_s"][0]), tuple(motion["quaternion"][0]))
    states = run_free(new_integrator("quaternion"), earth.WGS84, start, true["gyro_rad_s"], true["accel_m_s2"], 0.005)
    assert position_errors_m(states, true["lat_deg"], true["lon_deg"], true["alt_m"]).max() < 0.1


def test_a_speed_error_swings_with_the_schuler_period():
    values = [row["value"] for row in schuler_cases(StrapdownStudy())[0]]
    assert values[:3] == pytest.approx([80.3, 1262, 2 * 2530 / 60], rel=0.002)
    assert values[-1] == pytest.approx(64, rel=0.002)  # with the radius as it is misprinted


def test_a_height_error_grows_with_a_time_constant_of_570_s():
    assert divergence_case(StrapdownStudy())[0][0]["value"] == pytest.approx(570, rel=0.002)


def test_noise_drifts_the_solution_as_a_random_walk_would():
    study = StrapdownStudy(
        attitude="quaternion", amplitude=0.1, duration_s=10, step_s=0.02, gyro_snr=100, accel_snr=100
    )
    for row in drift_cases(study, 100, 1, Workers(1))[0]:
        assert row["value"] == pytest.approx(row["theory"], rel=0.25, abs=1e-3), row


def shaken_imu(duration_s=60):
    """White noise, a manoeuvre at 1 Hz and vibration at 40 Hz, all along z."""

    def force(t):
        return [0, 0, 1] * (2 * np.sin(math.tau * t) + 3 * np.sin(math.tau * 40 * t) - G)

    noise = {"gyro": {"noise_density": [1e-4, 2e-4, 3e-4]}, "accel": {"noise_density": 0.004}}
    return measure(still(duration_s, 0.005, force_body_m_s2=force), **noise)[0].imu


def test_a_spectrum_holds_each_sines_power_and_the_filter_keeps_the_slow_one():
    (window,) = windows_of(shaken_imu(), [(20, 30)], 5)

    def power(density, near_hz):
        return density[np.abs(window.frequency_hz - near_hz) < 0.5, 5].sum() * 0.1

    assert (power(window.raw_density, 1), power(window.raw_density, 40)) == pytest.approx((2, 4.5), rel=0.01)
    assert power(window.filtered_density, 1) == pytest.approx(2, rel=0.01)
    assert power(window.filtered_density, 40) < 1e-6


def test_default_windows_avoid_gaps_and_a_chosen_one_may_not_hold_one():
    imu = np.delete(shaken_imu(), slice(1000, 9000))
    assert [round(window.t_s[0]) for window in windows_of(imu)] == [45]
    with pytest.raises(InputError, match="gap of 40 s"):
        windows_of(imu, [(0, 50)])


def test_default_windows_suit_a_short_log_and_a_slow_one():
    assert [len(window.t_s) for window in windows_of(shaken_imu(3))] == [600]
    assert [len(window.t_s) for window in windows_of(shaken_imu(70)[::100])] == [64, 64]
    for count in (0, 1, 63):
        with pytest.raises(InputError, match="give another"):
            windows_of(shaken_imu(3)[:count])


@pytest.fixture
def quick(cli, tmp_path):
    (tmp_path / "setup.toml").write_text("duration_s = 1\nattitude = 'quaternion'")
    return lambda *more: cli("study", "strapdown", "--runs", 1, "--jobs", 1, "--setup", tmp_path / "setup.toml", *more)


@pytest.fixture
def log(tmp_path):
    write_sensor_table(tmp_path / "shaken.csv", Recording(Sensors(imu=shaken_imu(45))))
    return tmp_path / "shaken.csv"


def test_the_noise_fitted_to_a_log_is_what_the_emulator_is_given(quick, log, tmp_path):
    assert len(quick(log, "--sensors-out", tmp_path / "fit.toml", "--json").json["windows"]) == 4
    models = SensorParts(imu="fit.toml").models(tmp_path)
    assert models.gyro.noise_density == pytest.approx([1e-4, 2e-4, 3e-4], rel=0.05)
    assert models.accel.noise_density == pytest.approx([0.004] * 3, rel=0.05)


def test_without_a_log_the_papers_windows_are_taken_from_an_emulated_flight(quick, tmp_path):
    outcome = quick("--report", tmp_path / "report.html")
    assert "410" in outcome.out and "Schuler" in outcome.out
    assert "From 290 to 300 s" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_spectra_of_a_real_flight(quick, data):
    answer = quick(data / "logs" / "px4-fixedwing-1.11-takeoff.ulg", "--json").json
    assert len(answer["windows"]) == 4 and "from rest to flight" in " ".join(answer["warnings"])
    for window in answer["windows"]:
        assert 0 < window["filtered_sigma_m_s2"] < window["sigma_m_s2"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--window", "100:110"], "the log has from 0.0 to 45.0 s"),
        (["--window", "ten"], "FROM:TO"),
        (["--low-pass", "150"], "give 0.2 to 80 Hz"),
        (["--low-pass", "nan"], "give 0.2 to 80 Hz"),
    ],
)
def test_wrong_flags_are_refused(quick, log, flags, message):
    outcome = quick(log, *flags)
    assert outcome.status == 2 and message in outcome.err


def test_the_log_is_never_overwritten(quick, log):
    assert "is also an input" in quick(log, "--sensors-out", log).err
