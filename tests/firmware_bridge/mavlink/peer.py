"""The other end of a MAVLink link, made of pymavlink alone."""

from dataclasses import replace

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.recording import Recording

GENERIC, ARDUPILOT, PX4 = 0, 3, 12
ALL_FRESH, INERTIAL_FRESH = 0x1BFF, 0x3F


class Peer:
    def __init__(self, autopilot=PX4, system=1, component=1, v1=False):
        self.codec = mavlink.MAVLink(None, system, component)
        self.codec.robust_parsing = True
        self.autopilot, self.v1 = autopilot, v1

    def say(self, name, *fields, **named):
        frame = getattr(self.codec, f"{name}_encode")(*fields, **named).pack(self.codec, force_mavlink1=self.v1)
        self.codec.seq = (self.codec.seq + 1) % 256
        return frame

    def hear(self, data):
        return self.codec.parse_buffer(data) or []

    def heartbeat(self, mav_type=2, base_mode=0, custom_mode=0):
        return self.say("heartbeat", mav_type, self.autopilot, base_mode, custom_mode, 3)

    def imu(self, t_s, gyro_x=0.001, field=(0.2, 0.0, 0.4), pressure=951.2, fresh=INERTIAL_FRESH, instance=0):
        values = (0.0, 0.0, -9.81, gyro_x, 0.0, 0.0, *field, pressure, 0, 0, 25)
        return self.say("highres_imu", round(t_s * 1e6), *values, fresh, instance)

    def raw_imu(self, t_s):
        return self.say("raw_imu", round(t_s * 1e6), 10, 0, -1000, 5, 0, 0, 200, 0, 400)

    def gps(self, t_s, fix_type=3):
        return self.say("gps_raw_int", round(t_s * 1e6), fix_type, 473977000, 85456000, 500000, 80, 120, 0, 0, 14)

    def flight(self, count, start_s=100.0, rate_hz=1000):
        """The frames of a board at rest: a heartbeat, then IMU samples with the slower sensors among them."""
        frames = [self.heartbeat()]
        for number in range(count):
            t_s = start_s + number / rate_hz
            fresh = INERTIAL_FRESH if number % 20 else ALL_FRESH
            frames.append(self.imu(t_s, 1e-3 * np.sin(number), pressure=951.2 + 0.01 * np.sin(number), fresh=fresh))
            if number % 200 == 199:
                frames.append(self.gps(t_s - 0.15))
        return frames


def decode(data, piece_bytes=1 << 20, **options):
    """The recording in some bytes that all come at one instant, and the decoder."""
    data = data if isinstance(data, bytes) else b"".join(data)
    decoder = MavlinkDecoder(**options)
    pieces = [decoder.feed(data[start : start + piece_bytes], 0.0) for start in range(0, len(data), piece_bytes)]
    return Recording.concatenate([*pieces, decoder.flush()]), decoder


def assert_same_samples(one, other):
    for group in ("sensors", "onboard"):
        for (name, ours), (_, theirs) in zip(getattr(one, group).items(), getattr(other, group).items(), strict=True):
            for column in ours.dtype.names:
                np.testing.assert_array_equal(ours[column], theirs[column], err_msg=f"{name}.{column}")
    assert [replace(note, text="") for note in one.notes] == [replace(note, text="") for note in other.notes]
