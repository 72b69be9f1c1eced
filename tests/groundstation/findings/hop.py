"""A sound quadcopter flight in closed form, which each test spoils in one way.

It arms at 5 s, climbs to 20 m from 10 to 20 s, sways north and south while it turns, comes down from 70 to 80 s, and
disarms at 85 s.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_bridge import onboard, samples
from firmware_bridge.recording import Note, Recording
from firmware_bridge.samples import stream
from groundstation.findings.diagnosis import diagnose
from groundstation.findings.story import at_least
from groundstation.navigation.solution import Solution

T_S = np.arange(0, 4500) / 50
M_PER_DEG = 111_250.0


def during(start_s, end_s=np.inf):
    return (start_s <= T_S) & (end_s > T_S)


def ramp(start_s, end_s):
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((T_S - start_s) / (end_s - start_s), 0, 1))


def quaternions(angles_deg):
    return Rotation.from_euler("ZYX", angles_deg[:, ::-1], degrees=True).as_quat(scalar_first=True)


class Hop:
    """The truth, and the error that each witness adds to it. Any attribute can be given by name."""

    def __init__(self, **changes):
        zeros = np.zeros((7, len(T_S)))
        self.autopilot_north_error_m, self.autopilot_height_error_m, self.our_yaw_error_deg = zeros[:3]
        self.resets, self.clips, self.baro_error_m, self.gnss_error_m = zeros[3:]
        self.autopilot_error_deg, self.accel_error_m_s2 = np.zeros((2, len(T_S), 3))
        self.judgeable, self.accuracy_m, self.voltage_v, self.vibe_m_s2 = np.outer([1, 0.8, 16, 10], np.ones(len(T_S)))
        self.other_imu_errors_m_s2, self.field_per_amp_ut, self.end_s = (0.3, -0.3), (0, 0, 0), np.inf
        self.format, self.vehicle, self.firmware, self.parameters = "dataflash", "multicopter", "ArduCopter V4.5", {}
        assert changes.keys() <= vars(self).keys()
        vars(self).update(changes)

        cruise = ramp(20, 25) - ramp(60, 65)
        self.height_m = 20 * (ramp(10, 20) - ramp(70, 80))
        self.north_m = 15 * cruise * np.sin(T_S / 3)
        self.angles_deg = np.column_stack(
            [15 * cruise * np.sin(T_S), 10 * cruise * np.cos(T_S / 3), 300 * ramp(20, 60)]
        )
        self.demand_deg = np.roll(self.angles_deg, -10, axis=0)  # the attitude follows 0.2 s behind
        self.pwm_us = (1000 + 100 * during(5, 85) + 400 * during(9.5, 80.5))[:, None] + np.zeros(4)
        self.notes = [Note(0.0, "disarmed"), Note(0.0, "mode", "LOITER"), Note(5.0, "armed"), Note(85.0, "disarmed")]

    def drop(self, start_s):
        """From here it falls freely, and stays where it lands. Returns when that is."""
        falling = during(start_s)
        top_m = self.height_m[falling][0]
        self.height_m[falling] = np.maximum(top_m - 4.9 * (T_S[falling] - start_s) ** 2, 0)
        self.north_m *= 1 - ramp(start_s - 15, start_s)
        self.angles_deg[falling] = self.demand_deg[falling] = self.angles_deg[falling][0]
        return start_s + np.sqrt(top_m / 4.9)

    def findings(self, severity="warning"):
        return at_least(severity, diagnose(self.recording(), self.solution()))

    def kinds(self, severity="warning"):
        return [finding.kind for finding in self.findings(severity)]

    def solution(self):
        columns = {
            **dict(
                zip(
                    ("qw", "qx", "qy", "qz"),
                    quaternions(self.angles_deg + np.outer(self.our_yaw_error_deg, [0, 0, 1])).T,
                    strict=True,
                )
            ),
            **dict(zip(("vn_m_s", "ve_m_s", "vd_m_s"), self._velocity().T, strict=True)),
            **dict.fromkeys(
                ("sigma_tilt_deg", "sigma_yaw_deg", "sigma_horizontal_m", "sigma_alt_m"), np.full(len(T_S), 0.5)
            ),
            "t_s": T_S,
            "lat_deg": 50 + self.north_m / M_PER_DEG,
            "lon_deg": np.full(len(T_S), 8.0),
            "alt_m": 100 + self.height_m,
            "judgeable": self.judgeable,
        }
        return Solution.of(**{name: values[during(0, self.end_s)] for name, values in columns.items()})

    def recording(self):
        def rows(dtype, every, **columns):
            return stream(dtype, t_s=T_S, **columns)[during(0, self.end_s)][::every].copy()

        rng = np.random.default_rng(1)
        attitude = Rotation.from_quat(quaternions(self.angles_deg), scalar_first=True)
        velocity = self._velocity()
        force = attitude.inv().apply(np.gradient(velocity, T_S, axis=0) - [0, 0, 9.81]) + self.accel_error_m_s2
        rate = np.vstack([np.zeros(3), 50 * (attitude[:-1].inv() * attitude[1:]).as_rotvec()])
        imu, *others = (
            rows(
                samples.IMU,
                1,
                gyro_rad_s=rate,
                accel_m_s2=force + np.reshape(error, (-1, 1)) + rng.normal(0, 0.3, force.shape),
            )
            for error in (0.0, *self.other_imu_errors_m_s2)
        )
        current_a = (self.pwm_us.mean(axis=1) - 1000) ** 2 / 1e4
        jitter_m = rng.normal(0, 0.002, len(T_S))  # a sensor with none would be taken for frozen
        alt_m = 100 + self.height_m + jitter_m
        return Recording(
            sensors=samples.Sensors(
                imu=imu,
                gnss=rows(
                    samples.GNSS,
                    10,
                    lat_deg=50 + (self.north_m + jitter_m) / M_PER_DEG,
                    lon_deg=8.0,
                    alt_m=alt_m + self.gnss_error_m,
                    velocity_ned_m_s=velocity,
                    horizontal_accuracy_m=self.accuracy_m,
                ),
                baro=rows(
                    samples.BARO, 5, pressure_pa=101_325 * (1 - (alt_m + self.baro_error_m) / 44_330.8) ** 5.25588
                ),
                mag=rows(
                    samples.MAG,
                    5,
                    field_ut=attitude.inv().apply([20, 0, 44])
                    + np.outer(current_a, self.field_per_amp_ut)
                    + rng.normal(0, 0.3, force.shape),
                ),
            ),
            other_sensors={f"imu{number}": each for number, each in enumerate(others, 2)},
            onboard=onboard.Onboard(
                attitude=rows(
                    onboard.ATTITUDE,
                    5,
                    quaternion=quaternions(self.angles_deg + self.autopilot_error_deg),
                    reset_count=self.resets,
                ),
                demanded_attitude=rows(
                    onboard.ATTITUDE, 5, quaternion=quaternions(self.demand_deg + self.autopilot_error_deg)
                ),
                position=rows(
                    onboard.POSITION,
                    5,
                    lat_deg=50 + (self.north_m + self.autopilot_north_error_m) / M_PER_DEG,
                    lon_deg=8.0,
                    height_m=self.height_m + self.autopilot_height_error_m,
                    reset_count=self.resets,
                ),
                motors=rows(
                    onboard.OUTPUTS,
                    5,
                    pwm_us=np.pad(self.pwm_us, ((0, 0), (0, 16 - self.pwm_us.shape[1])), constant_values=np.nan),
                ),
                battery=rows(onboard.BATTERY, 5, voltage_v=self.voltage_v, current_a=current_a),
                vibration=rows(onboard.VIBRATION, 5, level_m_s2=self.vibe_m_s2, clip_count=self.clips),
            ),
            notes=[note for note in self.notes if note.t_s < self.end_s],
            format=self.format,
            firmware=self.firmware,
            vehicle=self.vehicle,
            parameters=self.parameters,
        )

    def _velocity(self):
        return np.gradient(np.column_stack([self.north_m, 0 * T_S, -self.height_m]), T_S, axis=0)
