"""Stands in for autopilot firmware, as a process of its own that shares no code with the product.

`python stand_in_firmware.py sitl|hitl|json|estimator PORT [QUIRK [TELEMETRY_PORT]]`. From the sensors, it takes off and
holds a hover 3 m above where it started. After 100 ticks, the quirk `stall` stops answering, `die` exits, and
`leave` clears the HIL flag; `not-hil` never sets it. On exit it prints how many of each message it was sent.
"""

import json
import math
import os
import select
import socket
import struct
import sys
import time
from collections import Counter

from pymavlink.dialects.v20 import common as mavlink

G, HOVER_M, SETTLING_S, QUIRK_TICKS = 9.81, 3.0, 0.5, 100
ROLL_LIE_RAD = math.radians(10)  # in the attitude that it reports while it flies, so that its score is known
MIXER = [(-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)]  # quad X: roll, pitch, yaw


class Pilot:
    """Small-angle estimation and control. Angles are integrated from the gyro, and yaw starts from the compass."""

    def __init__(self):
        self.t_s, self.still = None, []
        self.bias, self.angles = [0.0] * 3, [0.0] * 3
        self.height_m = self.climb_m_s = self.sagged = 0.0
        self.velocity_m_s = (0.0, 0.0)

    def step(self, t_s, gyro, accel, height_m, yaw):
        step_s, self.t_s = t_s - (self.t_s or t_s), t_s
        if t_s < SETTLING_S:
            self.still.append([*gyro, *accel, height_m])
            *self.bias, x, y, z, self.ground_m = [sum(each) / len(self.still) for each in zip(*self.still, strict=True)]
            self.angles, self.yaw = [math.atan2(-y, -z), math.atan2(x, -z), yaw], yaw
            return None
        rates = [rate - bias for rate, bias in zip(gyro, self.bias, strict=True)]
        self.angles = roll, pitch, yaw = [angle + rate * step_s for angle, rate in zip(self.angles, rates, strict=True)]
        surprise_m = height_m - self.ground_m - self.height_m
        self.height_m += (self.climb_m_s + 3 * surprise_m) * step_s
        self.climb_m_s += (-accel[2] * math.cos(roll) * math.cos(pitch) - G + 3 * surprise_m) * step_s
        north, east = self.velocity_m_s
        forward, right = north * math.cos(yaw) + east * math.sin(yaw), east * math.cos(yaw) - north * math.sin(yaw)
        torques = [
            0.08 * (-0.1 * right - roll) - 0.03 * rates[0],
            0.08 * (0.1 * forward - pitch) - 0.03 * rates[1],
            0.1 * (self.yaw - yaw) - 0.15 * rates[2],
        ]
        lift = 0.46 + 0.1 * (HOVER_M - self.height_m) - 0.13 * self.climb_m_s
        return [min(max(lift + sum(map(math.prod, zip(signs, torques, strict=True))), 0), 1) for signs in MIXER]


def px4(channel, mode, quirk, telemetry_port=None):
    link, pilot, heard = mavlink.MAVLink(None, 1, 1), Pilot(), Counter()
    link.robust_parsing = True
    beat_s, height_m, yaw = 0.0, 0.0, 0.0

    def send(message):
        os.write(channel, message.pack(link))
        link.seq = (link.seq + 1) % 256

    def report(time_usec, lie_rad):
        """On a clock that has run for an hour."""
        roll, pitch, yaw = pilot.angles
        message = link.attitude_encode(3_600_000 + time_usec // 1000, roll + lie_rad, pitch, yaw, 0, 0, 0)
        if mode != "sitl":
            send(message)
        elif telemetry_port:
            with socket.socket(type=socket.SOCK_DGRAM) as station:
                station.sendto(message.pack(link), ("127.0.0.1", int(telemetry_port)))

    try:
        while True:
            odd = heard["HIL_SENSOR"] >= QUIRK_TICKS
            if odd and quirk == "die":
                return
            silent = odd and quirk == "stall"
            if time.monotonic() > beat_s and not silent:
                beat_s, in_hil = time.monotonic() + 0.2, quirk != "not-hil" and not (odd and quirk == "leave")
                send(link.heartbeat_encode(2, 12, 32 * in_hil, 0, 3))
            if not select.select([channel], [], [], 0.1)[0]:
                continue
            if not (data := os.read(channel, 4096)):
                return
            for message in link.parse_buffer(data) or ():
                heard[kind := message.get_type()] += 1
                if kind == "HIL_GPS":
                    pilot.velocity_m_s = message.vn / 100, message.ve / 100
                if kind != "HIL_SENSOR" or silent:
                    continue
                if message.fields_updated & 0x1A00 == 0x1A00:
                    height_m = 44330 * (1 - (message.abs_pressure / 1013.25) ** 0.1903)
                if message.fields_updated & 0x1C0 == 0x1C0:
                    yaw = math.atan2(-message.ymag, message.xmag)
                gyro, accel = (message.xgyro, message.ygyro, message.zgyro), (message.xacc, message.yacc, message.zacc)
                throttles = pilot.step(message.time_usec / 1e6, gyro, accel, height_m, yaw)
                if mode == "estimator":
                    report(message.time_usec, 0.0)
                elif heard["HIL_SENSOR"] > 20:  # it takes time to boot
                    if heard["HIL_SENSOR"] % 10 == 0:
                        report(message.time_usec, ROLL_LIE_RAD)
                    controls = [*(throttles or [0] * 4), *[0] * 12]
                    send(
                        link.hil_actuator_controls_encode(
                            message.time_usec, controls, 128 * bool(throttles), mode == "sitl"
                        )
                    )
    except OSError:
        return
    finally:
        print(json.dumps(heard))


def ardupilot(port, quirk):
    pilot, throttles, previous = Pilot(), None, None
    channel = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    channel.settimeout(0.5)
    frame, resend = 0, False
    while not (frame >= QUIRK_TICKS and quirk == "die"):
        pwm_us = [round(1000 + 1000 * each) for each in throttles or [0] * 4]
        count = 0 if quirk == "restart" and frame >= QUIRK_TICKS else frame
        channel.sendto(struct.pack("<HHI16H", 18458, 400, count, *pwm_us, *[0] * 12), ("127.0.0.1", port))
        try:
            text = channel.recv(4096).decode()
        except OSError:
            continue
        assert text[0] == text[-1] == "\n" and " " not in text
        if resend:  # as if the answer had been lost: the same one must come again
            assert text == previous
        elif text == previous:
            continue
        elif frame == 50:
            resend, previous = True, text
            continue
        resend, previous, state = False, text, json.loads(text)
        pilot.velocity_m_s, imu = state["velocity"][:2], state["imu"]
        throttles = pilot.step(
            state["timestamp"], imu["gyro"], imu["accel_body"], -state["position"][2], state["attitude"][2]
        )
        frame += 1


def main(mode, port, quirk="", telemetry_port=None):
    if mode == "json":
        return ardupilot(int(port), quirk)
    if mode != "sitl":
        return px4(int(port), mode, quirk)  # the master of a pty
    while (channel := socket.socket()).connect_ex(("127.0.0.1", int(port))):
        channel.close()
        time.sleep(0.05)
    channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return px4(channel.fileno(), mode, quirk, telemetry_port)


if __name__ == "__main__":
    main(*sys.argv[1:])
