"""Whether every sample came, on time and whole; and if not, whether the board or the link is to blame."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from firmware_bridge.protocols.decoder import LinkCounts
from groundstation.bench.measurements.evidence import FEWEST_SAMPLES, Evidence, Quantity, Reading, reading
from groundstation.bench.stillness import whole_samples

QUANTITIES = {
    "imu_rate": Quantity("Hz", "samples a second by the board's clock, gaps left out", step=None),
    "imu_jitter": Quantity("%", "standard deviation of the step between stamps", step=None),
    "imu_missing": Quantity("%", "samples that never came, or were not numbers", step=None),
    "imu_longest_gap": Quantity("s", "longest wait for a sample, beyond the usual step", step=None),
    "imu_clipped": Quantity("%", "samples that the board marks as at the end of its range", step=None),
    "imu_overflows": Quantity("", "times that the board or the logger said it had lost data", step=None),
    "board_restarts": Quantity("", "times that the board's clock began again", step=None),
    "baro_rate": Quantity("Hz", "samples a second; 0 if there is no barometer", step=None),
    "baro_longest_gap": Quantity("s", "longest wait for a sample, beyond the usual step", step=None, optional=True),
    "mag_rate": Quantity("Hz", "samples a second; 0 if there is no magnetometer", step=None),
    "mag_longest_gap": Quantity("s", "longest wait for a sample, beyond the usual step", step=None, optional=True),
    "gnss_rate": Quantity("Hz", "3-D fixes a second; 0 if there is none", step=None),
    "link_checksum_errors": Quantity("%", "frames that came damaged", step=None, optional=True),
    "link_lost_frames": Quantity("%", "frames missing by the sender's counter", step=None, optional=True),
    "link_delay_jitter": Quantity("ms", "99th percentile of the delay, beyond the shortest", step=None, optional=True),
    "clock_drift": Quantity("ppm", "how much the board's clock gains on the host's", step=None, optional=True),
}

_NO_CLOCK = "the board sends no time: its stamps are fitted to the arrivals"
_POLLED = "the board only answers polls, so a gap may be this computer's: close other programs, and test it again"
_SHORTEST_CLOCK_RUN_S = 5.0


class Cadence(NamedTuple):
    period_s: float
    missing: float  # samples
    jitter_s: float
    even: bool  # if not, only long gaps can be told from late stamps


def measure(evidence: Evidence) -> Iterator[Reading]:
    start_s, end_s = span_s = evidence.span_s
    for sensor, imu in evidence.instances("imu", span_s):
        for each in _imu_timing(evidence, sensor, whole_samples(imu)):
            is_doubtful = evidence.recording.format == "msp" and each.quantity in ("imu_missing", "imu_longest_gap")
            yield replace(each, can_fail=False, note=_POLLED) if is_doubtful and each.value else each
    for kind in ("baro", "mag", "gnss"):
        streams = dict(evidence.instances(kind, span_s))
        for sensor, rows in streams.items():
            yield from _rate_and_gap(evidence, kind, sensor, rows["t_s"])
        if not streams:
            yield reading(f"{kind}_rate", 0.0, note="nothing came from such a sensor")
    kinds = [note.kind for note in evidence.recording.notes if start_s < note.t_s <= end_s]
    yield reading("board_restarts", kinds.count("clock_reset"))
    yield reading("imu_overflows", kinds.count("data_lost"))
    if evidence.counts and evidence.counts.frames:
        damaged, lost = _link_shares(evidence.counts)
        yield reading("link_checksum_errors", 100 * damaged)
        yield reading("link_lost_frames", 100 * lost)
    yield from _against_host(evidence)


def cadence(t_s: np.ndarray, thinned: bool = False) -> Cadence:
    """The rhythm of a stream's stamps, which may be exact, coarse, jittery or taken in bursts.

    A stream that is `thinned` to a rate leaves single samples out on purpose.
    """
    steps_s = np.diff(t_s)
    typical_s = np.median(steps_s)
    long_s = steps_s[steps_s > max(2 * typical_s, 0)]
    in_bursts = long_s.sum() > 0.75 * steps_s.sum() and len(long_s) >= 0.5 * steps_s.sum()
    if in_bursts or typical_s <= 0:
        return _uneven_cadence(steps_s, longest_s=2.5 * np.median(long_s))
    # A lost sample doubles a step; steps in between the whole multiples are the stamps' own unrest.
    multiples = steps_s / typical_s
    if thinned or _leaps_a_tick(steps_s) or np.mean(np.abs(multiples - np.round(multiples)) > 0.3) > 0.02:
        return _uneven_cadence(steps_s, longest_s=2.5 * np.percentile(steps_s, 90))
    single_s = steps_s[np.round(multiples) == 1] if np.any(np.round(multiples) == 1) else steps_s
    period_s = single_s.mean()
    # A late stamp's long step is cancelled by the short one after it.
    missing = np.sum(np.round(steps_s / period_s) - 1)
    return Cadence(period_s, max(missing, 0.0), steps_s[multiples < 1.9].std(), even=True)


def _leaps_a_tick(steps_s: np.ndarray) -> bool:
    """Whole milliseconds at a little under 1 kHz step by two now and then, as regularly as leap years."""
    between = np.diff(np.flatnonzero(np.abs(steps_s - 0.002) < 1e-6))
    if abs(np.median(steps_s) - 0.001) > 1e-6 or len(between) < 2:
        return False
    return bool(np.mean(np.abs(between - np.median(between)) <= 1) > 0.95)


def _uneven_cadence(steps_s: np.ndarray, longest_s: float) -> Cadence:
    usual_s, gaps_s = steps_s[steps_s <= longest_s], steps_s[steps_s > longest_s]
    return Cadence(usual_s.mean(), np.sum(gaps_s / usual_s.mean() - 1), usual_s.std(), even=False)


def _rate_and_gap(evidence: Evidence, kind: str, sensor: str, t_s: np.ndarray) -> Iterator[Reading]:
    period_s = cadence(t_s, evidence.recording.imu_is_processed).period_s if np.sum(np.diff(t_s) > 0) > 1 else 0.0
    yield reading(f"{kind}_rate", period_s and 1 / period_s, sensor=sensor)
    if f"{kind}_longest_gap" in QUANTITIES:
        longest_s = np.diff(t_s, prepend=evidence.span_s[0], append=evidence.span_s[1]).max()
        yield reading(f"{kind}_longest_gap", max(longest_s - period_s, 0), sensor=sensor)


def _imu_timing(evidence: Evidence, sensor: str, imu: np.ndarray) -> Iterator[Reading]:
    yield from _rate_and_gap(evidence, "imu", sensor, imu["t_s"])
    if len(imu) < FEWEST_SAMPLES:
        return
    rhythm, fitted = cadence(imu["t_s"], evidence.recording.imu_is_processed), evidence.recording.clock_fitted
    missing = rhythm.missing / (rhythm.missing + len(imu))
    caveat = _NO_CLOCK if fitted else "" if rhythm.even else "the stamps are uneven"
    note = _blame(missing, evidence.counts) if missing else caveat and f"{caveat}, so only long gaps would show"
    yield reading("imu_missing", 100 * missing, sensor=sensor, note=note)
    yield reading("imu_clipped", 100 * imu["clipped"].mean(), sensor=sensor)
    jitter = None if fitted else 100 * rhythm.jitter_s / rhythm.period_s
    yield reading("imu_jitter", jitter, sensor=sensor, note=_NO_CLOCK if fitted else "")


def _blame(missing: float, counts: LinkCounts | None) -> str:
    if counts is None or not counts.frames:
        return "a log does not say whether the board or its link lost them"
    damaged, lost = _link_shares(counts)
    if damaged > missing / 4:
        return "the link's fault, not the sensor's: frames came damaged; check the cable and the baud rate"
    if lost > missing / 4:
        return "not the sensor's fault: frames were numbered and never came; check the link and the board's send buffer"
    return "the board's fault: no frame came damaged or out of count (unless this computer was too busy to read)"


def _link_shares(counts: LinkCounts) -> tuple[float, float]:
    """Damaged frames, and lost ones, as shares of all that were sent. A damaged frame is a lost one too."""
    sent = counts.frames + max(counts.lost_frames, counts.bad_checksums)
    return counts.bad_checksums / sent, counts.lost_frames / sent


def _against_host(evidence: Evidence) -> Iterator[Reading]:
    """A read is never early, so the line through the least delayed ones compares the clocks."""
    host_s, board_s = evidence.arrivals_s[evidence.arrivals_s[:, 1] >= evidence.span_s[0]].T
    if len(host_s) < FEWEST_SAMPLES or np.ptp(host_s) < _SHORTEST_CLOCK_RUN_S:
        return
    if evidence.recording.clock_fitted:
        yield from (reading(quantity, None, note=_NO_CLOCK) for quantity in ("clock_drift", "link_delay_jitter"))
        return
    host_s, board_s = host_s - host_s[0], board_s - board_s[0]
    delay_s = host_s - board_s * host_s[-1] / board_s[-1]
    prompt = [part[delay_s[part].argmin()] for part in np.array_split(np.arange(len(host_s)), 8)]
    slope, offset_s = np.polyfit(board_s[prompt], host_s[prompt], 1)
    yield reading("clock_drift", 1e6 * (1 / slope - 1))
    yield reading("link_delay_jitter", 1000 * np.percentile(host_s - slope * board_s - offset_s, 99))
