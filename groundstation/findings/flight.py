"""What the detectors share: a log, our solution for it, and when the vehicle was armed and in the air."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmware_bridge.recording import Note, Recording
from groundstation.findings.motors import Motors
from groundstation.findings.series import Span, at, between, evenly, length, mean_around, median, runs, within
from groundstation.navigation.solution import Solution

STEP_S = 0.1

# The pilot may ask for any attitude and any dive in these, and the logged demand is no target.
_AEROBATIC_MODES = ("ACRO", "QACRO", "FLIP", "RATTITUDE", "TRAINING", "TURTLE", "THROW")


@dataclass(frozen=True)
class Flight:
    """The motion is given ten times a second, at `t_s`, and is NaN where it is not known."""

    recording: Recording
    solution: Solution

    @cached_property
    def _rows(self) -> np.ndarray:
        return evenly(self.solution["t_s"], STEP_S)

    @cached_property
    def t_s(self) -> np.ndarray:
        return self.solution["t_s"][self._rows]

    def ours(self, when_s: np.ndarray, *columns: str) -> np.ndarray:
        """Columns of our solution, side by side, at these times."""
        return np.column_stack([at(when_s, self.solution["t_s"], self.solution[name]) for name in columns])

    def judgeable(self, when_s: np.ndarray) -> np.ndarray:
        """Whether our solution is good enough at these times to hold the autopilot's against."""
        return self.ours(when_s, "judgeable")[:, 0] > 0

    @cached_property
    def height_m(self) -> np.ndarray:
        """Ours, or where we have none the autopilot's."""
        position = self.recording.onboard.position
        ours = self.solution["height_m"][self._rows]
        return ours if np.isfinite(ours).any() else at(self.t_s, position["t_s"], position["height_m"])

    @cached_property
    def climb_m_s(self) -> np.ndarray:
        """Over about a second, from the heights, since not every log has a vertical speed."""
        last = len(self.t_s) - 1
        before = np.clip(np.searchsorted(self.t_s, self.t_s - 0.5, "right") - 1, 0, last)
        after = np.clip(np.searchsorted(self.t_s, self.t_s + 0.5), 0, last)
        return (self.height_m[after] - self.height_m[before]) / np.maximum(self.t_s[after] - self.t_s[before], STEP_S)

    @cached_property
    def ground_speed_m_s(self) -> np.ndarray:
        return np.hypot(self.solution["vn_m_s"][self._rows], self.solution["ve_m_s"][self._rows])

    @cached_property
    def speed_m_s(self) -> np.ndarray:
        """As much of the speed as is known."""
        return np.hypot(np.nan_to_num(self.ground_speed_m_s), np.nan_to_num(self.climb_m_s))

    @cached_property
    def turn_rate_deg_s(self) -> np.ndarray:
        imu = self.recording.imu
        return np.degrees(mean_around(self.t_s, imu["t_s"], length(imu["gyro_rad_s"]), 3 * STEP_S))

    def attitude(self, when_s: np.ndarray) -> np.ndarray:
        """The best quaternions to be had: ours where they are good enough to judge by, else the autopilot's."""
        onboard = self.recording.onboard.attitude
        theirs = at(when_s, onboard["t_s"], onboard["quaternion"])
        return np.where(self.judgeable(when_s)[:, None], self.ours(when_s, "qw", "qx", "qy", "qz"), theirs)

    @property
    def is_multicopter(self) -> bool:
        return self.recording.vehicle == "multicopter"

    @property
    def is_onboard_log(self) -> bool:
        """Written by the vehicle itself, and not at the far end of a link."""
        return self.recording.format.startswith(("ulog", "dataflash"))

    def notes(self, *kinds: str) -> list[Note]:
        return sorted((note for note in self.recording.notes if note.kind in kinds), key=lambda note: note.t_s)

    def mode(self, when_s: np.ndarray) -> np.ndarray:
        modes = self.notes("mode")
        names = np.array(["", *(note.text for note in modes)])
        return names[np.searchsorted([note.t_s for note in modes], when_s, "right")]

    def stabilised(self, when_s: np.ndarray) -> np.ndarray:
        """Whether the autopilot was holding an attitude. A multicopter's MANUAL does, and a plane's does not."""
        free = _AEROBATIC_MODES if self.is_multicopter else (*_AEROBATIC_MODES, "MANUAL")
        return ~np.isin(self.mode(when_s), free)

    @cached_property
    def armed_spans(self) -> list[Span]:
        """A log that never mentions arming counts as armed throughout."""
        notes = self.notes("armed", "disarmed")
        was_armed = not notes or (notes[0].kind == "disarmed" and notes[0].t_s > self.t_s[0] + 5)
        armed = np.array([was_armed, *(note.kind == "armed" for note in notes)])
        times_s = [-np.inf, *(note.t_s for note in notes), np.inf]
        return [(times_s[first], times_s[end]) for first, end in runs(armed)]

    @cached_property
    def motors(self) -> Motors:
        return Motors.of(self.recording.onboard.motors)

    @cached_property
    def flights(self) -> list[Span]:
        """From the first take-off to the last landing of each arming in which the vehicle left the ground."""
        spans = []
        lifting = self.is_multicopter & self.motors.lifting(self.t_s)
        if self.recording.vehicle == "plane":
            moving = self.ground_speed_m_s > 4.0
        else:
            steady_climb_m_s = mean_around(self.t_s, self.t_s, self.climb_m_s, 4.0)
            moving = (np.abs(self.climb_m_s) > 1.0) | (self.ground_speed_m_s > 3.0)
            moving |= (np.abs(steady_climb_m_s) > 0.5) & (np.abs(self.climb_m_s) > 0.5)
        for start_s, end_s in self.armed_spans:
            aloft = (self.t_s >= start_s) & (self.t_s <= end_s) & (moving | lifting)
            # Motors are run on the bench too, and a barometer drifts on the ground: it takes both to show a flight.
            if np.any(aloft & (np.abs(self.height_m - self.ground_m(start_s)) > 1.0)):
                spans.append(tuple(self.t_s[aloft][[0, -1]].tolist()))
        return spans

    def ground_m(self, when_s: float) -> float:
        """The height at the last arming before this time."""
        armed_s = max((start_s for start_s, _ in self.armed_spans if start_s <= when_s), default=-np.inf)
        return median(between(self.t_s, self.height_m, armed_s, np.inf)[:5])

    def above_ground_m(self, when_s: float) -> float:
        return median(between(self.t_s, self.height_m, when_s - 1.5, when_s)[-1:]) - self.ground_m(when_s)

    def armed(self, when_s: np.ndarray | float) -> np.ndarray:
        return within(when_s, self.armed_spans)

    def flying(self, when_s: np.ndarray | float, margin_s: float = 0.0) -> np.ndarray:
        return within(when_s, [(start_s - margin_s, end_s + margin_s) for start_s, end_s in self.flights])
