import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil.vehicles.multirotor import Multirotor
from hil.vehicles.quadrotor_physics import FULL_THRUST_N, MASS_KG
from hil.vehicles.rate_table import RateTable, Rest
from hil.vehicles.waypoints import Waypoint
from hil.world.wind import Wind

G = 9.80665
HOVER = MASS_KG * G / (4 * FULL_THRUST_N)


def built(table, step_s=0.004, **wind):
    return table.build(step_s, Wind(**wind), np.random.default_rng(1))


def flown(table, step_s=0.004, **wind):
    return built(table, step_s, **wind).advance(round(table.duration_s / step_s))


def attitude(motion):
    return Rotation.from_quat(motion["quaternion"], scalar_first=True)


def aloft(**keys):
    return Multirotor(waypoints=(Waypoint(t_s=0, height_m=500), Waypoint(t_s=20, height_m=500)), **keys)


@pytest.mark.parametrize("table", [Multirotor(route="slalom", vibration_m_s2=0), RateTable(pitch_deg=20)])
def test_rates_and_forces_are_the_derivatives_of_the_motion(table):
    motion, step_s = flown(table, 0.001), 0.001
    turning, rate = attitude(motion), motion["rate_body_rad_s"]
    np.testing.assert_allclose(
        (turning[:-1].inv() * turning[1:]).as_rotvec() / step_s, (rate[1:] + rate[:-1]) / 2, atol=1e-4
    )
    acceleration = turning.apply(motion["force_body_m_s2"].copy()) + np.array([0, 0, G])
    np.testing.assert_allclose(np.diff(motion["velocity_ned_m_s"], axis=0) / step_s, acceleration[:-1], atol=1e-6)


@pytest.mark.parametrize("route", ["tour", "hover", "low_pass", "slalom"])
def test_a_route_starts_still_and_lands_gently_where_it_began(route):
    motion = flown(Multirotor(route=route), steady_ned_m_s=(3, -2, 0), gust_sigma_m_s=(1, 1, 0.5))
    assert not motion["velocity_ned_m_s"][motion["t_s"] < 3].round(9).any()
    assert np.abs(motion["position_ned_m"][-1]).max() < 0.2
    assert np.abs(motion["velocity_ned_m_s"][-1]).max() < 1e-3
    assert motion["position_ned_m"][:, 2].max() < 0.02


def test_the_tour_banks_and_climbs_early_and_is_flown_again():
    motion = built(Multirotor()).advance(250 * 150)
    for lap_s in (0, 120):
        early = motion[(motion["t_s"] >= lap_s) & (motion["t_s"] < lap_s + 30)]
        assert np.abs(attitude(early).as_euler("ZYX", degrees=True)[:, 2]).max() > 20
        assert -early["position_ned_m"][:, 2].min() > 20


def test_it_leans_into_the_wind_as_rotor_and_body_drag_demand():
    motion = flown(aloft(vibration_m_s2=0), steady_ned_m_s=(-4, 0, 0))
    lean_north = -attitude(motion[-1]).apply([0, 0, 1])[0]
    assert lean_north == pytest.approx((0.25 * 4 + 0.008 * 4**2) / G, rel=0.02)


def test_with_the_motors_off_it_falls_to_its_terminal_speed():
    vehicle = built(aloft())
    vehicle.drive([0, 0, 0, float("nan")])
    motion = vehicle.advance(2500)
    terminal_m_s = np.sqrt(G / 0.008)
    expected = terminal_m_s * np.tanh(G * (motion["t_s"] - 0.015) / terminal_m_s)  # thrust dies away in 15 ms
    np.testing.assert_allclose(motion["velocity_ned_m_s"][25:, 2], expected[25:], atol=0.02)


@pytest.mark.parametrize(("motor", "signs"), [(0, (-1, 1, 1)), (1, (1, -1, 1)), (2, (1, 1, -1)), (3, (-1, -1, -1))])
def test_motors_are_numbered_as_in_a_quad_x(motor, signs):
    vehicle = built(aloft(vibration_m_s2=0))
    vehicle.drive(HOVER + 0.05 * np.eye(4)[motor])
    assert tuple(np.sign(vehicle.advance(25)["rate_body_rad_s"][-1])) == signs


def test_vibration_has_the_asked_level_at_the_rotors_frequencies():
    force = flown(aloft(vibration_m_s2=3), 0.001)["force_body_m_s2"][-8000:]
    rotor_hz = 780 * np.sqrt(HOVER) / (2 * np.pi)
    peaks_hz = np.abs(np.fft.rfft(force - force.mean(axis=0), axis=0)).argmax(axis=0) / 8
    np.testing.assert_allclose(peaks_hz, [rotor_hz, rotor_hz, 2 * rotor_hz], rtol=0.01)
    gusty = (
        flown(Multirotor(vibration_m_s2=3), 0.001)["force_body_m_s2"]
        - flown(Multirotor(vibration_m_s2=0), 0.001)["force_body_m_s2"]
    )
    np.testing.assert_allclose(gusty[15_000:90_000].std(axis=0), 3, rtol=0.25)


def test_a_board_at_rest_feels_gravity_as_it_is_tilted():
    motion = flown(Rest(roll_deg=30, pitch_deg=-10, yaw_deg=100))[0]
    expected = Rotation.from_euler("ZYX", [100, -10, 30], degrees=True)
    assert (expected.inv() * attitude(motion)).magnitude() < 1e-12
    np.testing.assert_allclose(motion["force_body_m_s2"], expected.inv().apply([0, 0, -G]), atol=1e-12)


def test_a_rate_table_turns_by_exactly_its_angles():
    turned_deg = np.degrees(flown(RateTable())["rate_body_rad_s"].sum(axis=0) * 0.004)
    np.testing.assert_allclose(turned_deg, [360, 360, -360], atol=1e-6)
