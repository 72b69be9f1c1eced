import math

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from firmware_bridge.samples import Sensors
from hil.sensors.parts import SensorParts
from hil.sensors.suite import SensorSuite
from hil.sensors.triad import TriadModel, read_triad
from hil.vehicles.airplane.routes import Route, Turn
from hil.world.atmosphere import pressure_height_m
from hil.world.site import Site
from hil.world.terrain import Terrain, ground_height_m
from tests.hil.motions import G, correlation, measure, still

SEA = Site(lat_deg=0, lon_deg=0, alt_m=0)
DEGREE_M = (110_574.3, 111_319.5)  # north and east, on the equator
BANKED = Rotation.from_euler("x", 30, degrees=True).as_quat(scalar_first=True)
TURNING = Route(20, 18, 3, 0, turns=(Turn(0, 3, 20, ramp_s=1),)).kinematic_motion(0.004)
EVERY_PART = SensorParts(range="lidar", mag_rate_hz=75).models()


def suite(models=EVERY_PART, seed=3):
    return SensorSuite(models, Site(), 0.004, np.random.default_rng(seed))


def allan_deviation(values, rate_hz, taus_s):
    return allantools.oadev(values.copy(), rate=rate_hz, data_type="freq", taus=taus_s)[1]


@given(st.lists(st.integers(0, len(TURNING)), max_size=12))
def test_how_the_motion_is_cut_changes_no_sample(cuts):
    whole, pieces = suite().measure(TURNING)[0], suite()
    joined = Sensors.concatenate([pieces.measure(piece)[0] for piece in np.split(TURNING, sorted([1, 2, *cuts]))])
    for (name, expected), (_, rows) in zip(whole.items(), joined.items(), strict=True):
        assert len(expected) and np.array_equal(rows, expected), name


def test_slow_sensors_keep_their_rate_on_the_imus_ticks():
    sensors, _ = suite().measure(TURNING)
    assert len(sensors.mag) == 3 * 75 + 1
    assert np.isin(sensors.mag["t_s"], sensors.imu["t_s"]).all()
    assert np.array_equal(sensors.gnss["arrival_s"], sensors.gnss["t_s"])


def test_taking_a_sensor_off_leaves_the_others_as_they_were():
    full, bare = suite().measure(TURNING)[0], suite(SensorParts(mag="none").models()).measure(TURNING)[0]
    assert np.array_equal(full.gnss, bare.gnss) and np.array_equal(full.imu, bare.imu) and not len(bare.mag)
    assert not np.array_equal(full.imu, suite(seed=4).measure(TURNING)[0].imu)


def test_ideal_sensors_at_rest_feel_the_earth():
    site = Site(lat_deg=45, alt_m=0)
    sensors, _ = measure(still(1, 0.01), site)
    assert sensors.imu["gyro_rad_s"][-1] == pytest.approx(7.292115e-5 * np.array([1, 0, -1]) / math.sqrt(2))
    assert sensors.imu["accel_m_s2"][-1] == pytest.approx([0, 0, -9.806198])
    assert sensors.baro["pressure_pa"] == pytest.approx(101325)
    banked, _ = measure(still(1, 0.01, quaternion=BANKED), site)
    field_ut = Rotation.from_quat(BANKED, scalar_first=True).apply(banked.mag["field_ut"][-1].copy())
    assert field_ut == pytest.approx(site.magnetic_field_ut())


@pytest.mark.parametrize("rate_hz", [50, 1000])
def test_white_noise_has_its_density_at_any_rate(rate_hz):
    sensors, _ = measure(still(20_000 / rate_hz, 1 / rate_hz), gyro={"noise_density": [1e-4, 2e-4, 3e-4]})
    assert sensors.imu["gyro_rad_s"].std(axis=0) / math.sqrt(rate_hz) == pytest.approx([1e-4, 2e-4, 3e-4], rel=0.02)


def test_allantools_finds_the_bias_instability_and_the_random_walk():
    sensors, _ = measure(still(40_000, 0.1), gyro={"bias_instability": 1e-4}, accel={"bias_random_walk": 1e-3})
    taus_s = np.array([3.0, 10, 30, 100, 300])
    floor = np.mean([allan_deviation(axis, 10, taus_s) for axis in sensors.imu["gyro_rad_s"].T], axis=0)
    walk = np.mean([allan_deviation(axis, 10, taus_s) for axis in sensors.imu["accel_m_s2"].T], axis=0)
    assert floor == pytest.approx(0.664e-4, rel=0.1)
    assert walk == pytest.approx(1e-3 * np.sqrt(taus_s / 3), rel=0.1)


@pytest.mark.parametrize(
    ("figure", "rate", "force", "warming_k", "sigmas"),
    [
        ("bias", (0, 0, 0), (0, 0, 0), 0, (1, 1, 1)),
        ("scale_error", (2, 0, -3), (0, 0, 0), 0, (2, 0, 3)),
        ("misalignment_rad", (3, 4, 0), (0, 0, 0), 0, (4, 3, 5)),
        ("nonlinearity", (2, 0, -3), (0, 0, 0), 0, (4, 0, 9)),
        ("bias_per_k", (0, 0, 0), (0, 0, 0), 20, (20, 20, 20)),
        ("bias_per_g", (0, 0, 0), (3 * G, 0, 4 * G), 0, (5, 5, 5)),
    ],
)
def test_each_constant_gyro_error_spreads_over_specimens_as_its_term_says(figure, rate, force, warming_k, sigmas):
    model, rng = TriadModel(**{figure: 1e-3}), np.random.default_rng(2)
    specimens = [model.start(0.02, rng) for _ in range(500)]
    readings = [read_triad(specimen, rate, force, warming_k, rng) for specimen in specimens]
    assert np.std(np.subtract(readings, rate), axis=0) == pytest.approx(1e-3 * np.array(sigmas), rel=0.12)
    assert read_triad(specimens[0], rate, force, warming_k, rng) == readings[0]


def test_the_papers_gyro_has_its_noise_in_each_sample():
    sensors, truth = measure(still(200, 0.02), base="paper")
    errors_deg_h = np.degrees(sensors.imu["gyro_rad_s"] - truth["gyro_rad_s"]) * 3600
    assert errors_deg_h.std(axis=0) == pytest.approx(0.002, rel=0.03)
    assert 0.002 < np.linalg.norm(errors_deg_h.mean(axis=0)) < 0.05
    assert sensors.imu["accel_m_s2"].std(axis=0) == pytest.approx(0.1, rel=0.03)


def test_bias_follows_the_board_as_it_warms():
    imu = measure(still(300, 0.1), gyro={"bias_per_k": 1e-3}, temperature={"rise_k": 10, "time_s": 100})[0].imu
    assert imu["temperature_c"][1000] == pytest.approx(25 + 10 * (1 - math.exp(-1)))
    assert abs(np.corrcoef(imu["temperature_c"], imu["gyro_rad_s"][:, 1])[0, 1]) == pytest.approx(1)


def test_readings_are_quantised_and_clipped_and_say_so():
    motion = still(1, 0.1, force_body_m_s2=lambda t: t * [-41, 0, 0])
    imu = measure(motion, accel={"resolution": 0.5, "full_scale": 20})[0].imu
    assert imu["accel_m_s2"][:7, 0].tolist() == [0, -4, -8, -12.5, -16.5, -20, -20]
    assert imu["clipped"].tolist() == [False] * 5 + [True] * 5


def test_hard_iron_turns_with_the_board():
    half_turn = still(1, 0.01, quaternion=(0, 0, 0, 1))
    north, south = (measure(each, mag={"offset": [5, -3, 0]})[0].mag for each in (still(1, 0.01), half_turn))
    assert (north["field_ut"] + south["field_ut"])[0, :2] / 2 == pytest.approx([5, -3])


def test_the_barometer_lags_a_steady_climb_by_its_time_constant():
    baro = measure(still(5, 0.001, position_ned_m=lambda t: t * [0, 0, -10]), SEA, baro={"lag_s": 0.1})[0].baro
    assert 10 * baro["t_s"][-1] - pressure_height_m(baro["pressure_pa"][-1]) == pytest.approx(1.0, rel=0.01)


def test_flow_angles_bring_dynamic_pressure_to_the_static_port():
    attack, sideslip = 0.1, -0.2
    flow = 50 * np.array(
        [math.cos(attack) * math.cos(sideslip), math.sin(sideslip), math.sin(attack) * math.cos(sideslip)]
    )
    motion = still(1, 0.01, air_velocity_body_m_s=flow)
    baro = measure(motion, SEA, baro={"attack_error": 2.0, "sideslip_error": -3.0})[0].baro
    assert baro["pressure_pa"] - 101325 == pytest.approx(0.5 * 1.225 * 50**2 * (2 * 0.1**2 - 3 * 0.2**2), rel=1e-5)


@pytest.mark.parametrize(("as_at_sea_level", "metres_per_mmhg"), [(True, 11.1), (False, 23.1)])
def test_the_papers_barometer_at_7_km(as_at_sea_level, metres_per_mmhg):
    motion = still(20_000, 0.1, position_ned_m=(0, 0, -7000))
    baro = measure(motion, SEA, base="paper", baro={"errors_as_at_sea_level": as_at_sea_level})[0].baro
    errors_m = pressure_height_m(baro["pressure_pa"]) - 7000
    assert errors_m.std() == pytest.approx(0.15 * math.sqrt(2) * metres_per_mmhg, rel=0.04)
    assert correlation(errors_m, 10) == pytest.approx((math.exp(-1 / 10) + math.exp(-1 / 0.8)) / 2, abs=0.03)


def test_a_fix_is_late_and_belongs_to_the_antenna():
    motion = still(2, 0.01, position_ned_m=lambda t: t * [10, 0, 0], velocity_ned_m_s=(10, 0, 0), quaternion=BANKED)
    motion["rate_body_rad_s"] = (1, 0, 0)
    fix = measure(motion, SEA, gnss={"delay_s": 0.25, "antenna_m": [0, 0, -2]})[0].gnss[-1]
    assert (fix["t_s"], fix["unix_s"] - SEA.unix_s) == pytest.approx((1.95, 1.7))
    assert [*np.multiply(DEGREE_M, (fix["lat_deg"], fix["lon_deg"])), fix["alt_m"]] == pytest.approx(
        [17, 1, 3**0.5], abs=1e-4
    )
    assert fix["velocity_ned_m_s"] == pytest.approx([10, 3**0.5, 1])


def test_the_receiver_reports_its_true_accuracy_but_for_its_offset():
    gnss = measure(still(5000, 0.1), SEA, base="paper")[0].gnss
    radial_m = np.hypot(gnss["lat_deg"] * DEGREE_M[0], gnss["lon_deg"] * DEGREE_M[1])
    speed_m_s = np.linalg.norm(gnss["velocity_ned_m_s"], axis=1)
    assert gnss["horizontal_accuracy_m"] == pytest.approx(np.sqrt(np.mean(radial_m**2)), rel=0.04)
    assert gnss["speed_accuracy_m_s"] == pytest.approx(np.sqrt(np.mean(speed_m_s**2)), rel=0.04)
    assert gnss["vertical_accuracy_m"] == pytest.approx(gnss["alt_m"].std(), rel=0.04)
    assert gnss["alt_m"].mean() == pytest.approx(8, abs=1)


@pytest.mark.parametrize(("height_m", "sigma_m"), [(30, 0.4), (200, 0.5), (7000, 1.5)])
def test_the_radio_altimeter_is_noisier_higher_up(height_m, sigma_m):
    motion = still(1000, 0.02, position_ned_m=(0, 0, -height_m), quaternion=BANKED)
    range_m = measure(motion, base="paper")[0].range["range_m"]
    assert range_m.std() == pytest.approx(sigma_m, rel=0.04)
    assert 0 < abs(range_m.mean() / height_m - 1) < 0.0055


def test_a_narrow_beam_slants_to_the_hills_and_has_limits():
    site = Site(terrain=Terrain(hill_height_m=40))
    motion = still(1, 0.01, position_ned_m=(900, 0, -60), quaternion=BANKED)
    clearance_m = 60 - ground_height_m(site.terrain.start(np.random.default_rng()), 900, 0)
    assert clearance_m < 55
    assert measure(motion, site)[0].range["range_m"] == pytest.approx(clearance_m / math.cos(math.radians(30)))
    assert not len(measure(motion, site, range={"most_tilt_deg": 25})[0].range)
    assert not len(measure(motion, site, range={"longest_m": float(clearance_m)})[0].range)
