"""Requests are made, and answers read, by pymavlink."""

import struct

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from hil.emulator import Emulator
from hil.faults.kinds import make_fault
from tests.hil.runs import parsed, scenario

STATION = mavlink.MAVLink(None, 255, 190)


class Conversation:
    def __init__(self, kind="px4", **table):
        self.emulator = Emulator(scenario(duration_s=100, autopilot={"kind": kind, **table}))

    def say(self, *requests):
        """All that comes in the next second."""
        for request in requests:
            self.emulator.hear(request.pack(STATION))
        self.messages = parsed(self.emulator.advance(self.emulator.now_s + 1).frames)
        return self

    def command(self, number, *parameters, system=1):
        return self.say(STATION.command_long_encode(system, 1, number, 0, *parameters, *[0] * (7 - len(parameters))))

    def __getitem__(self, kind):
        return [message for message in self.messages if message.get_type() == kind]


def test_a_stream_is_set_queried_stopped_and_restored():
    talk = Conversation().command(511, 105, 20_000)
    acknowledgement = talk["COMMAND_ACK"][0]
    assert (acknowledgement.command, acknowledgement.result, acknowledgement.target_system) == (511, 0, 255)
    assert len(talk["HIGHRES_IMU"]) == 50
    assert talk.command(510, 105)["MESSAGE_INTERVAL"][0].interval_us == 20_000
    assert not talk.command(511, 105, -1)["HIGHRES_IMU"]
    assert len(talk.command(512, 105)["HIGHRES_IMU"]) == 1
    assert len(talk.command(511, 105, 0)["HIGHRES_IMU"]) == 250


def test_a_reboot_forgets_what_was_asked():
    talk = Conversation(rates_hz={"ATTITUDE": 5}).command(511, 30, 20_000)
    assert len(talk["ATTITUDE"]) == 50
    talk.emulator.inject(make_fault("reboot", duration_s=1))
    assert not talk.say().messages
    assert len(talk.say()["ATTITUDE"]) == 5


def test_ardupilot_rounds_intervals_and_alone_obeys_the_legacy_request():
    assert Conversation("ardupilot").command(511, 27, 7300).command(510, 27)["MESSAGE_INTERVAL"][0].interval_us == 7000
    legacy = STATION.request_data_stream_encode(1, 1, 10, 4, 1)
    assert len(Conversation("ardupilot").say(legacy)["ATTITUDE"]) == 4
    assert len(Conversation("px4").say(legacy)["ATTITUDE"]) == 25


@pytest.mark.parametrize(
    ("request_", "result"),
    [((511, 27, 1000), 4), ((511, float("nan"), 1000), 4), ((511, 105, float("nan")), 4), ((400, 1), 3)],
)
def test_what_it_cannot_do_is_refused(request_, result):
    assert Conversation().command(*request_)["COMMAND_ACK"][0].result == result


def test_a_request_for_another_vehicle_is_ignored():
    assert not Conversation().command(511, 105, -1, system=7)["COMMAND_ACK"]
    assert Conversation(system_id=7).command(511, 105, -1, system=7)["COMMAND_ACK"][0].get_srcSystem() == 7


def test_parameters_are_listed_read_and_set_in_each_firmwares_encoding():
    talk = Conversation().say(STATION.param_request_list_encode(1, 1))
    listed = {each.param_id: each for each in talk["PARAM_VALUE"]}
    assert [each.param_index for each in listed.values()] == list(range(listed["SYS_HITL"].param_count))
    assert struct.pack("<f", listed["SYS_AUTOSTART"].param_value) == struct.pack("<i", 4001)
    assert listed["EKF2_GPS_DELAY"].param_value == pytest.approx(110, abs=2)
    talk = Conversation("ardupilot").say(STATION.param_set_encode(1, 1, b"SCHED_LOOP_RATE", 300, 6))
    for name, index in ((b"SCHED_LOOP_RATE", -1), (b"", 1)):
        assert talk.say(STATION.param_request_read_encode(1, 1, name, index))["PARAM_VALUE"][0].param_value == 300


def test_it_gives_its_version_the_time_and_an_empty_mission():
    assert Conversation().command(512, 148)["AUTOPILOT_VERSION"][0].flight_sw_version == 0x010F00FF
    talk = Conversation().say().say(STATION.timesync_encode(0, 2**60 + 1), STATION.mission_request_list_encode(1, 1))
    assert (talk["TIMESYNC"][0].tc1, talk["TIMESYNC"][0].ts1) == (10**9, 2**60 + 1)
    assert talk["MISSION_COUNT"][0].count == 0
