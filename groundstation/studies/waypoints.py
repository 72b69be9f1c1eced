"""A waypoint list flown by our own estimate: the "Navigator" and "Pilot" of Gridnev, Paltsev and Melnik in one loop."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_bridge.errors import InputError
from groundstation.navigation.geometry import north_east_m
from groundstation.navigation.navigator import Navigator
from groundstation.navigation.settings import NavigatorSettings
from groundstation.navigation.solution import Solution
from groundstation.reports.page import Section, Table
from groundstation.reports.plot import Axis, Plot, Series
from groundstation.studies.outcome import Outcome, Progress, Row
from hil.emulator import Emulator
from hil.faults.fault import LinkFault
from hil.scenarios.scenario import Scenario
from hil.sources import Simulation
from hil.vehicles.airplane.autopilot import Belief
from hil.vehicles.airplane.guidance import Plan, along_and_across_m
from hil.vehicles.airplane.vehicle import Aircraft, FlyingAircraft

_STEERING_STEP_S = 0.02
_NOTE_EVERY_S = 0.2
_NOTE = np.dtype([("t_s", "f8"), ("leg", "i8"), ("true_ned_m", "f8", 3), ("believed_ned_m", "f8", 3)])
_COLUMNS = {
    "leg": "leg",
    "across_rms_m": "across",
    "truth_across_rms_m": "across, by truth",
    "height_rms_m": "height",
    "truth_height_rms_m": "height, by truth",
    "estimate_horizontal_rms_m": "estimate, horizontal",
    "estimate_height_rms_m": "estimate, height",
}


@dataclass(frozen=True)
class _Flown:
    notes: np.ndarray
    across_m: np.ndarray
    above_m: np.ndarray
    settled: np.ndarray  # on the second half of a leg, when the turn onto it is over


def waypoint_study(scenario: Scenario, settings: NavigatorSettings, seed: int, progress: Progress = None) -> Outcome:
    """Fly the scenario twice through the same wind: by the estimate, and for comparison by the truth."""
    plan = scenario.vehicle.course if isinstance(scenario.vehicle, Aircraft) and not scenario.log else None
    if not isinstance(plan, Plan):
        raise InputError(f'{scenario.name} has no waypoints: give it `kind = "fixed_wing"` and a `plan` in [vehicle]')
    if any(isinstance(fault, LinkFault) for fault in scenario.faults):
        raise InputError(f"{scenario.name} has a fault of the link, and here the navigator is on board: remove it")
    if (scenario.duration_s or math.inf) < (first_s := plan.legs()["length_m"][0] / plan.speed_m_s):
        raise InputError(f"{scenario.name} ends before its first leg does: give a `duration_s` above {first_s:.0f}")
    by_truth = _scored(plan, _fly(Emulator(scenario, seed), None))
    emulator = Emulator(scenario, seed)
    navigator = Navigator(settings, emulator.source.craft.installation)
    ours = _scored(plan, _fly(emulator, navigator, progress))

    steered = np.isfinite(ours.notes["believed_ned_m"][:, 0])
    if not steered.any():
        raise InputError("the navigator never had a position to steer by: leave it its GNSS, at least at the start")
    from_s = float(ours.notes["t_s"][steered][0])
    rows = [_leg_row(leg, ours, by_truth) for leg in np.unique(ours.notes["leg"][ours.settled]).tolist()]
    warnings = navigator.warnings
    if len(buried_s := ours.notes["t_s"][ours.notes["true_ned_m"][:, 2] > 0]):
        warnings.append(f"the aircraft reached the ground at {buried_s[0]:.0f} s, and the model flew on through it")
    words = (
        f"The aircraft starts in the air, on the truth. From {from_s:.1f} s its position, velocity and attitude are "
        "the navigator's; only the rate dampers and the throttle still see the truth."
    )
    table = Table(
        list(_COLUMNS.values()),
        [[row[key] for key in _COLUMNS] for row in rows],
        "RMS errors in metres over the second half of each leg: the aircraft's from the plan, and the estimate's",
    )
    return Outcome(
        "Waypoints, steered by our own estimate",
        f"After Gridnev, Paltsev and Melnik. Scenario {scenario.name}, seed {seed}.",
        rows,
        [Section("The flight", [words, table, *_plots(plan, ours, by_truth)])],
        more={"steered_from_s": from_s},
        warnings=warnings,
    )


def _fly(emulator: Emulator, navigator: Navigator | None, progress: Progress = None) -> np.ndarray:
    """Rows of `_NOTE`. Once it has had an estimate, the aircraft keeps its last until there is another."""
    assert isinstance(emulator.source, Simulation) and isinstance(emulator.source.vehicle, FlyingAircraft)
    aircraft, believed_ned_m = emulator.source.vehicle, (math.nan, math.nan, math.nan)
    notes: list[tuple] = []
    step_s = _STEERING_STEP_S if navigator else _NOTE_EVERY_S
    for count in range(1, round(emulator.duration_s / step_s) + 1):
        sensors, truth = emulator.sense(count * step_s)
        if navigator and len(solution := navigator.push(sensors)) and (belief := _belief(solution, truth[-1])):
            aircraft.believe(belief)
            believed_ned_m = belief.position_ned_m
        if len(truth) and truth["t_s"][-1] >= len(notes) * _NOTE_EVERY_S:
            notes.append((truth["t_s"][-1], aircraft.legs_flown, truth["position_ned_m"][-1], believed_ned_m))
        if count * step_s % 5 < step_s:
            emulator.transmit()  # nobody listens, but the samples would pile up
            if progress:
                progress(emulator.now_s / emulator.duration_s)
    return np.array(notes, _NOTE)


def _belief(solution: Solution, truth: np.void) -> Belief | None:
    """The last row, if it is complete. The truth serves only to carry its place into the aircraft's flat frame."""
    lat_deg, lon_deg, alt_m = (solution[name][-1] for name in ("lat_deg", "lon_deg", "alt_m"))
    north_m, east_m = north_east_m(lat_deg, lon_deg, (truth["lat_deg"], truth["lon_deg"]))
    belief = Belief(
        tuple(truth["position_ned_m"] + (north_m, east_m, truth["alt_m"] - alt_m)),
        (solution["vn_m_s"][-1], solution["ve_m_s"][-1], solution["vd_m_s"][-1]),
        tuple(np.radians([solution[name][-1] for name in ("roll_deg", "pitch_deg", "yaw_deg")])),
    )
    return belief if np.isfinite(belief).all() else None


def _scored(plan: Plan, notes: np.ndarray) -> _Flown:
    legs = plan.legs()[notes["leg"] % len(plan.waypoints)].view(np.recarray)
    places = zip(legs, notes["true_ned_m"], strict=True)
    along_m, across_m = np.transpose([along_and_across_m(leg, north_m, east_m) for leg, (north_m, east_m, _) in places])
    above_m = -notes["true_ned_m"][:, 2] - legs.height_m - legs.slope * along_m.clip(0)
    return _Flown(notes, across_m, above_m, along_m >= legs.length_m / 2)


def _leg_row(leg: int, ours: _Flown, by_truth: _Flown) -> Row:
    def rms(flown: _Flown, errors_m: np.ndarray) -> float:
        errors_m = errors_m[flown.settled & (flown.notes["leg"] == leg) & np.isfinite(errors_m)]
        return float(np.sqrt(np.mean(errors_m**2))) if len(errors_m) else math.nan

    north_m, east_m, down_m = (ours.notes["believed_ned_m"] - ours.notes["true_ned_m"]).T
    figures = [rms(ours, ours.across_m), rms(by_truth, by_truth.across_m)]
    figures += [rms(ours, ours.above_m), rms(by_truth, by_truth.above_m)]
    figures += [rms(ours, np.hypot(north_m, east_m)), rms(ours, down_m)]
    return dict(zip(_COLUMNS, [leg + 1, *figures], strict=True))


def _plots(plan: Plan, ours: _Flown, by_truth: _Flown) -> list[Plot]:
    corners, t_s = np.resize(plan.legs(), len(plan.waypoints) + 1), ours.notes["t_s"]
    flights, time = {"by the estimate": ours, "by the truth": by_truth}, Axis("time", "s")
    tracks = [
        Series(name, flown.notes["true_ned_m"][:, 1], flown.notes["true_ned_m"][:, 0], t_s=flown.notes["t_s"])
        for name, flown in flights.items()
    ]
    tracks.append(Series("plan", corners["east_m"], corners["north_m"], "dashed"))
    across = [Series(name, flown.notes["t_s"], flown.across_m) for name, flown in flights.items()]
    above = [Series(name, flown.notes["t_s"], flown.above_m) for name, flown in flights.items()]
    errors_m = (ours.notes["believed_ned_m"] - ours.notes["true_ned_m"]).T
    estimate = [Series(axis, t_s, values) for axis, values in zip(("north", "east", "down"), errors_m, strict=True)]
    return [
        Plot("Track", Axis("east", "m"), Axis("north", "m"), tracks, equal_scales=True),
        Plot("To the right of the leg", time, Axis("distance", "m"), across, linked=True),
        Plot("Above the plan", time, Axis("height", "m"), above, linked=True),
        Plot("The estimate's error", time, Axis("error", "m"), estimate, linked=True),
    ]
