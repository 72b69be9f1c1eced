import pytest

from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.protocols.mavlink.guest import Conduct, Guest
from tests.firmware_bridge.mavlink.peer import ARDUPILOT, PX4, Peer

HIGHRES_IMU, RAW_IMU, SCALED_IMU, SCALED_IMU2, ATTITUDE, GPS_RAW_INT = 105, 27, 26, 116, 30, 24
STEP_S = 0.05


class Visit:
    """A guest and an autopilot that streams its IMU once asked, stepped on a made-up clock."""

    def __init__(self, autopilot=PX4, intervals_us=None, lacks=(), answers=True, v1=False, **conduct):
        self.peer, self.decoder = Peer(autopilot, v1=v1), MavlinkDecoder(Guest(Conduct(**conduct)))
        self.intervals_us, self.lacks, self.answers = dict(intervals_us or {}), lacks, answers
        self.heard, self.host_s, self.boot_s = [], 0.0, -100.0

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self.host_s += STEP_S
            said = self.peer.heartbeat() + self.answer(self.decoder.outgoing(self.host_s))
            if self.intervals_us.get(HIGHRES_IMU, 0) > 0:
                said += b"".join(self.peer.imu(self.host_s - self.boot_s + each / 100) for each in range(5))
            self.decoder.feed(said, self.host_s)
        return self

    def answer(self, data):
        said = b""
        for message in self.peer.hear(data):
            self.heard.append(message)
            if message.get_type() == "COMMAND_LONG" and self.answers:
                wanted = int(message.param1)
                if message.command == 510:
                    said += self.peer.say("message_interval", wanted, self.intervals_us.get(wanted, -1))
                elif wanted not in self.lacks:
                    self.intervals_us[wanted] = int(message.param2)
                said += self.peer.say("command_ack", message.command, 2 if wanted in self.lacks else 0)
        return said

    def leave(self):
        self.answer(self.decoder.farewell())

    def of_type(self, name):
        return [message for message in self.heard if message.get_type() == name]


def test_it_asks_once_for_streams_slows_none_and_puts_every_rate_back():
    visit = Visit(intervals_us={ATTITUDE: 10_000, GPS_RAW_INT: 1_000_000}, imu_rate_hz=100).run(10)
    assert [visit.intervals_us[each] for each in (HIGHRES_IMU, ATTITUDE, GPS_RAW_INT)] == [10_000, 10_000, 200_000]
    assert sum(command.command == 511 for command in visit.of_type("COMMAND_LONG")) == 6
    visit.leave()
    assert {key: us for key, us in visit.intervals_us.items() if us > 0} == {ATTITUDE: 10_000, GPS_RAW_INT: 1_000_000}


def test_it_says_nothing_but_heartbeats_and_rate_commands_and_never_as_255():
    visit = Visit().run(10)
    visit.leave()
    assert {message.get_type() for message in visit.heard} == {"HEARTBEAT", "COMMAND_LONG"}
    assert {(command.command, command.param3) for command in visit.of_type("COMMAND_LONG")} == {(510, 0), (511, 0)}
    assert {message.get_srcSystem() for message in visit.heard} == {250}
    assert len(visit.of_type("HEARTBEAT")) == 10


@pytest.mark.parametrize("rebooted", [True, False])
def test_it_asks_again_when_its_stream_stops(rebooted):
    visit = Visit().run(4)
    visit.intervals_us = {}
    visit.boot_s = visit.host_s if rebooted else visit.boot_s
    assert visit.run(7).intervals_us[HIGHRES_IMU] == 5000


def test_it_falls_back_to_raw_imu():
    assert Visit(ARDUPILOT, lacks=[HIGHRES_IMU]).run(1).intervals_us[RAW_IMU] == 5000


def test_without_answers_it_tries_every_stream_in_the_vehicles_version_and_leaves_defaults():
    visit = Visit(ARDUPILOT, answers=False, v1=True).run(8)
    assert {RAW_IMU, ATTITUDE} <= {each.param1 for each in visit.of_type("COMMAND_LONG") if each.command == 511}
    assert {command.get_msgbuf()[0] for command in visit.of_type("COMMAND_LONG")} == {0xFE}
    assert {command.param2 for command in visit.peer.hear(visit.decoder.farewell())} == {0}


def test_the_rate_fits_a_slow_link():
    assert 1e6 / Visit(link_bytes_s=5760).run(1).intervals_us[HIGHRES_IMU] == pytest.approx(38, abs=1)


def test_the_rawest_streams_of_px4_are_not_its_bias_free_one():
    intervals_us = Visit(intervals_us={HIGHRES_IMU: 20_000}, rawest=True).run(10).intervals_us
    assert [intervals_us[each] for each in (HIGHRES_IMU, SCALED_IMU, SCALED_IMU2)] == [-1, 5000, 5000]


def test_legacy_requests_are_undone_to_the_rates_that_were_measured():
    visit = Visit(ARDUPILOT, legacy_streams=True, imu_rate_hz=50)
    for second in range(4):
        visit.run(1).decoder.feed(visit.peer.raw_imu(100.0 + second) + visit.peer.raw_imu(100.5 + second), visit.host_s)
    visit.leave()
    sensors = [each.req_message_rate for each in visit.of_type("REQUEST_DATA_STREAM") if each.req_stream_id == 1]
    assert (sensors[0], sensors[-1]) == (50, 2)
