import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import convert
from hil.records import new_record
from hil.vehicles.airplane.airframe import AIRFRAME, Air, Airframe, Body, Controls, moved
from hil.vehicles.airplane.autopilot import Belief
from hil.vehicles.airplane.guidance import CIRCUIT
from hil.vehicles.airplane.routes import PAPER_ROUTES, Route
from hil.vehicles.airplane.vehicle import Aircraft, FixedWing
from hil.world.wind import Wind
from tests.hil.motions import G

GUSTY = Wind((4, 2, 0), gust_sigma_m_s=(1, 1, 0.7))


def build(table, step_s=0.02, wind=None):
    return table.build(step_s, wind or Wind(), np.random.default_rng(1))


@pytest.mark.parametrize(("name", "sigma_m"), [("level", 0), ("manoeuvres", 0.10), ("landing", 0.36)])
def test_the_jet_holds_each_route_in_calm_air(name, sigma_m):
    programme = PAPER_ROUTES[name].programme(0.02)
    motion = build(Aircraft(route=name)).advance(len(programme))
    scored = programme["t_s"] > 200
    assert np.std(motion["position_ned_m"][scored, 2] + programme["height_m"][scored]) == pytest.approx(
        sigma_m, abs=0.006
    )
    north, east, _ = motion["velocity_ned_m_s"].T
    assert np.unwrap(np.arctan2(east, north)) == pytest.approx(programme["heading_rad"], abs=0.06)


def test_the_routes_are_the_papers():
    assert PAPER_ROUTES["landing"].programme(0.02)["height_m"][-1] == pytest.approx(1.8)
    assert np.ptp(PAPER_ROUTES["level"].kinematic_motion(0.1)["position_ned_m"][2000:, 0]) == pytest.approx(200e3)
    bank_deg = np.degrees(PAPER_ROUTES["manoeuvres"].programme(0.5)["bank_rad"])
    assert bank_deg[[600, 605, 610, 720, 1100]] == pytest.approx([0, 15, 30, 0, -30])


def test_force_and_rate_add_up_to_the_motion():
    motion = build(FixedWing(), 0.002, GUSTY).advance(20_000)
    attitude = Rotation.from_quat(motion["quaternion"], scalar_first=True)
    acceleration = attitude.apply(motion["force_body_m_s2"].copy()) + np.array([0, 0, G])
    gained = cumulative_trapezoid(acceleration, dx=0.002, axis=0)
    assert np.abs(motion["velocity_ned_m_s"][1:] - motion["velocity_ned_m_s"][0] - gained).max() < 0.03
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / 0.002
    assert np.abs(turned - (motion["rate_body_rad_s"][1:] + motion["rate_body_rad_s"][:-1]) / 2).max() < 1e-3


def test_in_a_vacuum_the_body_falls_freely_and_keeps_its_angular_momentum():
    frame, idle = new_record(AIRFRAME, Airframe()), Controls((0.0, 0.0, 0.0), 0.0)
    inertia = np.array([[15e3, 0, -1e3], [0, 30e3, 0], [-1e3, 0, 42e3]])
    body = Body((0, 0, 0), (100, 0, 0), (1, 0, 0, 0), (0.5, -0.3, 0.4), idle)
    for _ in range(50):
        body, _ = moved(frame, body, idle, Air((0, 0, 0), 0.0), 0.02)
    momentum = Rotation.from_quat(body.quaternion, scalar_first=True).apply(inertia @ body.rate_rad_s)
    assert momentum == pytest.approx(inertia @ [0.5, -0.3, 0.4], rel=1e-8)
    assert body.position_ned_m == pytest.approx((100, 0, G / 2))


@pytest.mark.parametrize("step_s", [0.004, 0.05])
def test_how_the_flight_is_cut_changes_no_row(step_s):
    whole, pieces = build(FixedWing(), step_s, GUSTY).advance(500), build(FixedWing(), step_s, GUSTY)
    assert np.array_equal(np.concatenate([pieces.advance(count) for count in (1, 0, 7, 492)]), whole)
    assert whole["t_s"][-1] == 499 * step_s


def test_the_uav_passes_each_waypoint_in_wind():
    aircraft = build(FixedWing(), wind=GUSTY)
    position_m = aircraft.advance(8000)["position_ned_m"]
    assert aircraft.legs_flown >= 5
    for corner in CIRCUIT.waypoints:
        north, east, down = (position_m - (corner.north_m, corner.east_m, -corner.height_m)).T
        nearest = np.hypot(north, east).argmin()
        assert np.hypot(north, east)[nearest] < 1.5 * CIRCUIT.turn_radius_m and abs(down[nearest]) < 4


def test_it_flies_as_far_wrong_as_it_believes():
    aircraft = build(FixedWing())
    for _ in range(1300):
        row = aircraft.advance(1)[0]
        angles_rad = Rotation.from_quat(row["quaternion"], scalar_first=True).as_euler("xyz")
        aircraft.believe(Belief(row["position_ned_m"] + (0, 10, -5), row["velocity_ned_m_s"], angles_rad))
    north_m, east_m, down_m = row["position_ned_m"]
    assert (east_m, -down_m - (80 + north_m / 20)) == pytest.approx((-10, -5), abs=0.3)


def _waypoints(*corners):
    return {
        "plan": {"waypoints": [dict(zip(("north_m", "east_m", "height_m"), each, strict=True)) for each in corners]}
    }


def _route(**changes):
    return {"route": {"height_m": 100, "speed_m_s": 18, "duration_s": 60} | changes}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (_waypoints((0, 0, 50), (0, 0, 50)), "shorter than a turn's radius"),
        (_waypoints((0, 0, 50), (100, 0, 90)), "steeper"),
        (_route(climbs=[{"start_s": 0, "rate_m_s": -3}]), "`climbs` lead out"),
        (_route(turns=[{"start_s": 0, "end_s": 4, "bank_deg": 10}]), "ramp_s"),
        (_route(speed_m_s=6), "speed_m_s"),
        ({"airframe": {"mass_kg": 0}}, "airframe.mass_kg"),
        ({"airframe": {"surface_lag_s": 0.001}}, "unstable"),
    ],
)
def test_what_cannot_be_flown_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        build(convert(table, FixedWing, "vehicle"))


def test_an_aircraft_out_of_control_ends_the_flight():
    aircraft = build(Aircraft(route=Route(3000, 150, 600), airframe=Airframe(roll_roll_rate=2.0)), wind=GUSTY)
    with pytest.raises(InputError, match="autopilot"):
        for _ in range(600):
            aircraft.advance(50)
