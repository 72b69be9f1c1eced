"""Hours of a 1 kHz board through the live loop, as fast as it takes them, across wraps, reboots and unplugs."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
import psutil

from firmware_bridge.clock import MICROS_WRAP_S
from firmware_bridge.protocols.mavlink.encoder import Batch, MavlinkEncoder
from groundstation.acquisition.source import SourceOptions
from groundstation.live.session import LiveSession
from tests.groundstation.acquisition.far_end import Tcp, wait_until

SIGMAS = ["sigma_tilt_deg", "sigma_yaw_deg", "sigma_horizontal_m", "sigma_alt_m"]
BLOCK_S = 10


def board_at_rest(encoder, start_s, duration_s, rate_hz, rng):
    """Each frame's time, and the frames. Stamps are those of a 32-bit counter of microseconds."""
    t_s = start_s + np.arange(round(duration_s * rate_hz)) / rate_hz
    imu = {"time_usec": np.rint(t_s * 1e6) % 2**32, "temperature": 25}
    imu["fields_updated"] = np.where(np.arange(len(t_s)) % (rate_hz // 50), 0x3F, 0x1BFF)
    means = {"xgyro": 0.004, "ygyro": -0.003, "zgyro": 0, "xacc": 0, "yacc": 0, "zacc": -9.807, "abs_pressure": 954.6}
    noise = rng.random((10, len(t_s)), np.float32) - 0.5
    for row, (name, mean) in zip(noise, (means | {"xmag": 0.21, "ymag": 0.01, "zmag": 0.43}).items(), strict=True):
        imu[name] = mean + row * (0.1 if "acc" in name or "pressure" in name else 0.01)
    fixes_s = t_s[:: rate_hz // 5]
    fix = {"time_usec": np.rint(fixes_s * 1e6) % 2**32, "fix_type": 3, "h_acc": 900, "v_acc": 1500, "vel_acc": 150}
    for name, mean, sigma in [("lat", 473977000, 30), ("lon", 85456000, 40), ("alt", 500000, 500), ("vel", 3, 1)]:
        fix[name] = rng.normal(mean, sigma, len(fixes_s))
    fix["cog"] = rng.uniform(0, 35999, len(fixes_s))
    heartbeat = Batch("HEARTBEAT", t_s[::rate_hz], {"type": 2, "autopilot": 12})
    return encoder.encode([heartbeat, Batch("HIGHRES_IMU", t_s, imu), Batch("GPS_RAW_INT", fixes_s, fix)])


@dataclass
class Tally:
    sent: int = 0
    rows: int = 0
    resets: int = 0
    backward_steps: int = 0
    unsound_sigmas: int = 0  # of those that had been known, one that is not positive
    indefinite_covariances: int = 0
    worst_tilt_deg: float = 0.0
    resident_mb: list = field(default_factory=list)
    last_s: float = -np.inf

    def take(self, updates):
        for recording, solution, _ in updates:
            self.resets += sum(note.kind == "clock_reset" for note in recording.notes)
            if len(solution):
                t_s = solution["t_s"]
                self.backward_steps += np.sum(np.diff(t_s, prepend=self.last_s) <= 0)
                self.rows, self.last_s = self.rows + len(solution), t_s[-1]
                self.unsound_sigmas += sum(np.sum(solution[name] <= 0) for name in SIGMAS)
                self.last = {name: solution[name][-1] for name in [*SIGMAS, "roll_deg", "pitch_deg"]}
        return self.rows


def count_indefinite(state):
    """Of the navigation filter's covariance and the vertical filters', over the states that are switched on."""
    count = 0
    for covariance in [state["core"]["kalman"]["covariance"], *state["channel"]["filters"]["covariance"]]:
        used = np.flatnonzero(np.diag(covariance) != 0)
        sigmas = np.sqrt(np.diag(covariance)[used])
        correlation = covariance[np.ix_(used, used)] / np.outer(sigmas, sigmas)
        count += not (np.isfinite(correlation).all() and np.all(np.linalg.eigvalsh(correlation) > 0))
    return count


def endure(lives, life_s):
    """Each life of the board is unplugged midway and ends in a reboot. The first begins just before a wrap."""
    tally, rng = Tally(), np.random.default_rng(1)
    with contextlib.closing(Tcp()) as end:
        session = LiveSession(end.name, SourceOptions(wait_s=600))
        session.start()
        try:
            for life in range(lives):
                encoder, blocks = MavlinkEncoder(1, 1), life_s // BLOCK_S
                for block in range(blocks):
                    start_s = (0 if life else round(MICROS_WRAP_S) - 25) + block * BLOCK_S
                    end.send(board_at_rest(encoder, start_s, BLOCK_S, 1000, rng)[1])
                    tally.sent += 1000 * BLOCK_S
                    wait_until(lambda: tally.take(session.drain()) >= tally.sent - 1000 * BLOCK_S)
                    end.receive()
                    if block == blocks // 2:
                        end.hang_up()
                wait_until(lambda: tally.take(session.drain()) == tally.sent)
                tally.unsound_sigmas += sum(not 0 < tally.last[name] < np.inf for name in SIGMAS)
                tally.indefinite_covariances += count_indefinite(session._navigator.state[0])
                tally.worst_tilt_deg = np.max(
                    [tally.worst_tilt_deg, np.hypot(tally.last["roll_deg"], tally.last["pitch_deg"])]
                )
                tally.resident_mb.append(psutil.Process().memory_info().rss / 1e6)
        finally:
            session.stop()
    assert session.error is None
    return tally, session.snapshot()
