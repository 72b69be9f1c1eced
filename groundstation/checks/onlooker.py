"""Our navigator beside a flight that firmware flies, however long that lasts."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from firmware_bridge.recording import Recording
from firmware_bridge.samples import IMU, Sensors, stream
from groundstation.checks.flight import Flight
from groundstation.checks.result import Measurement
from groundstation.checks.scoring import Estimate, score
from groundstation.findings.sensors import sensor_findings
from groundstation.navigation.events import EVENT
from groundstation.navigation.navigator import Navigator, warm_up
from groundstation.navigation.solution import COLUMNS
from hil.bridges.reports import Reports
from hil.emulator import Emulator, Step
from hil.records import floats
from hil.truth import TRUTH_COLUMNS

_MOMENT = np.dtype([("truth", floats(*TRUTH_COLUMNS)), ("ours", floats(*COLUMNS))])


class Onlooker:
    """It navigates each step as it comes, on the samples that the firmware got, and keeps only the step's last row."""

    def __init__(self, emulator: Emulator) -> None:
        warm_up()
        self._emulator, self._navigator = emulator, Navigator(None, emulator.source.craft.installation)
        self._moments, self._events = bytearray(), bytearray()

    def watch(self, step: Step) -> None:
        solution = self._navigator.push(step.sensors)
        self._events += solution.events.tobytes()
        if len(solution):
            row = [*(step.truth[name][-1] for name in TRUTH_COLUMNS), *(solution[name][-1] for name in COLUMNS)]
            self._moments += np.array(row, float).tobytes()

    @property
    def flight(self) -> Flight:
        truth = self._kept("truth")
        recording = Recording(Sensors(imu=stream(IMU, t_s=truth["t_s"])), warnings=self._navigator.warnings)
        return Flight(recording, truth, self._emulator.injections, [(-np.inf, 0.0)])

    @property
    def estimate(self) -> Estimate:
        ours, events = self._kept("ours"), np.frombuffer(bytes(self._events), EVENT)
        return Estimate({name: ours[name] for name in COLUMNS}, sensor_findings(events))

    def score_firmware(self, reports: Reports, aspects: Collection[str]) -> list[Measurement]:
        """Its own estimate against the scenario's limits, less the sigmas and findings that it does not send."""
        flight, theirs = self.flight, Estimate(reports.columns())
        kept, t_s = flight.truth, np.union1d(flight.truth["t_s"], theirs.columns["t_s"])  # reports fall between rows
        truth = stream(kept.dtype, **{name: np.interp(t_s, kept["t_s"], kept[name]) for name in TRUTH_COLUMNS})
        chosen = set(aspects) - {"sigmas", "findings"}
        return score(replace(flight, truth=truth), theirs, self._emulator.scenario.expect, chosen)

    def _kept(self, part: str) -> np.ndarray:
        return np.frombuffer(self._moments, _MOMENT)[part].copy()
