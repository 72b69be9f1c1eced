import datetime
import math

import numpy as np
import pyins
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.compiled import kernel
from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import convert
from hil.vehicles.airplane.routes import Climb, Route, Turn
from hil.world.atmosphere import Weather, pressure_and_density, pressure_height_m, standard_density_kg_m3, step_weather
from hil.world.earth import Globe, gravity_m_s2
from hil.world.site import Site
from hil.world.terrain import Terrain, ground_height_m, read_map_m
from hil.world.wind import Wind, step_gusts, wind_ned_m_s
from tests.hil.motions import correlation, still


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(("lat_deg", "alt_m", "gravity"), [(45, 0, 9.806198), (54, 7000, 9.792709)])
def test_gravity_is_that_of_wgs84(lat_deg, alt_m, gravity):
    assert gravity_m_s2(math.sin(math.radians(lat_deg)), alt_m) == pytest.approx(gravity, abs=1e-6)


def test_a_fast_turning_climb_reads_on_the_ellipsoid_as_pyins_has_it():
    route = Route(1000, 250, 300, 0, turns=(Turn(20, 120, 30, ramp_s=20),), climbs=(Climb(130, 10, ramp_s=20),))
    motion = route.kinematic_motion(0.02)
    ours = Globe(60.0, 20.0, 0.0).follow(motion)
    angles_deg = Rotation.from_quat(motion["quaternion"], scalar_first=True).as_euler("xyz", degrees=True)
    track, imu = pyins.sim.generate_imu(motion["t_s"], [60, 20, 1000], angles_deg, motion["velocity_ned_m_s"])

    assert ours["lat_deg"] == pytest.approx(track.lat.to_numpy(), abs=2e-7)  # 2 cm
    assert ours["lon_deg"] == pytest.approx(track.lon.to_numpy(), abs=2e-6)
    steady = np.flatnonzero(np.isin(motion["t_s"].round(2), [10, 70, 200, 290]))  # away from the ramps' corners
    assert ours["gyro_rad_s"][steady] == pytest.approx(imu.to_numpy()[steady, :3], abs=1e-8)
    # Coriolis alone is 0.03 m/s² here. The rest is pyins' gravity, which falls in a straight line with height.
    assert ours["accel_m_s2"][steady] == pytest.approx(imu.to_numpy()[steady, 3:], abs=2e-5)


def test_longitude_wraps_at_the_date_line():
    motion = still(10, 1, position_ned_m=lambda t: t * [0, 200, 0])
    assert Globe(0.0, 179.99, 0.0).follow(motion)["lon_deg"][-1] == pytest.approx(-179.99383, abs=1e-5)


def test_a_route_over_the_pole_is_refused():
    with pytest.raises(InputError, match="pole"):
        Globe(88.99, 0.0, 0.0).follow(still(10, 1, position_ned_m=lambda t: t * [200, 0, 0]))


def test_the_magnetic_field_is_the_models():
    site = Site(lat_deg=80, lon_deg=0, alt_m=0, date=datetime.date(2025, 1, 1))  # a test point of WMM2025
    assert site.magnetic_field_ut() == pytest.approx([6.5216, 0.1459, 54.7915], abs=1e-3)
    far = (50e3, -80e3, -7e3)
    assert Site().magnetic_field_ut() + Site().magnetic_gradient_ut_m() @ far == pytest.approx(
        Site().magnetic_field_ut(far), abs=0.01
    )


def test_a_date_outside_the_magnetic_model_is_refused():
    with pytest.raises(InputError, match="`date`"):
        convert({"date": datetime.date(2001, 1, 1)}, Site, "site")


def test_the_standard_atmosphere_at_7_km(rng):
    pressure_pa, density = pressure_and_density(Weather().start(rng), 7000)
    assert (pressure_pa, density) == pytest.approx((41061, 0.5895), rel=2e-5)
    assert standard_density_kg_m3(7000) == pytest.approx(density)
    assert pressure_height_m(pressure_pa) == pytest.approx(7000)


def test_an_altimeter_over_reads_a_climb_in_cold_air(rng):
    air = Weather(temperature_offset_k=-30).start(rng)
    assert pressure_height_m(pressure_and_density(air, 100)[0]) == pytest.approx(100 * 288.15 / 258.15, rel=1e-6)


def test_weather_wanders_by_its_sigma_over_its_time(rng):
    air, pressures_pa = Weather(pressure_sigma_pa=1733).start(rng), []
    for _ in range(4000):
        step_weather(air, 1000.0, rng)
        pressures_pa.append(pressure_and_density(air, 0)[0] - 101325)
    assert np.std(pressures_pa) == pytest.approx(1733, rel=0.05)
    assert correlation(np.array(pressures_pa), 1) == pytest.approx(math.exp(-1), abs=0.05)


@kernel
def _winds(wind, flown_m, count, rng):
    winds = np.empty((count, 3))
    for index in range(count):
        step_gusts(wind, flown_m, rng)
        winds[index, 0], winds[index, 1], winds[index, 2] = wind_ned_m_s(wind, 100.0)
    return winds


def test_turbulence_has_drydens_correlations(rng):
    wind = Wind((5, 2, -1), gust_sigma_m_s=(2.5, 0.76, 1.97), gust_scale_m=(240, 120, 120))
    gusts = _winds(wind.start(), 2.0, 2_000_000, rng) - wind.steady_ned_m_s
    assert gusts.mean(axis=0) == pytest.approx(0, abs=0.08)
    assert gusts.std(axis=0) == pytest.approx(wind.gust_sigma_m_s, rel=0.025)
    for scales in (0.5, 1, 2, 3):
        along, across = math.exp(-scales), math.exp(-scales) * (1 - scales / 2)
        measured = [correlation(gusts[:, axis], round(scales * wind.gust_scale_m[axis] / 2)) for axis in range(3)]
        assert measured == pytest.approx([along, across, across], abs=0.02)


def test_the_wind_grows_with_height_by_a_power_law():
    wind = Wind((4, -2, 1), profile_exponent=0.25).start()
    assert wind_ned_m_s(wind, 160) == pytest.approx((8, -4, 1))
    assert wind_ned_m_s(wind, -1) == (0, 0, 1)


def test_hills_fill_their_height_and_leave_the_origin_level(rng):
    terrain = Terrain(hill_height_m=50).start(rng)
    heights_m = [ground_height_m(terrain, *place) for place in rng.uniform(-2e4, 2e4, (1000, 2))]
    assert 45 < np.abs(heights_m).max() <= 50
    assert ground_height_m(terrain, 5, 5) == pytest.approx(0, abs=0.01)


def test_the_maps_error_is_correlated_over_its_radius(rng):
    terrain = Terrain(hill_height_m=50, map_sigma_m=5, map_radius_m=1000).start(rng)
    errors_m = np.array([read_map_m(terrain, 700, 0, 500, rng) for _ in range(6000)]) - ground_height_m(terrain, 700, 0)
    assert errors_m.std() == pytest.approx(5, rel=0.06)
    assert correlation(errors_m, 2) == pytest.approx(math.exp(-1), abs=0.05)
