import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols.mavlink import messages
from firmware_bridge.protocols.mavlink.decoder import MavlinkDecoder
from firmware_bridge.recording import Recording
from tests.firmware_bridge.mavlink.peer import (
    ALL_FRESH,
    ARDUPILOT,
    GENERIC,
    Peer,
    assert_same_samples,
    decode,
    mavlink,
)


@pytest.mark.parametrize("piece_bytes", [1, 81, 4096])
def test_cuts_change_nothing(piece_bytes):
    peer = Peer()
    frames = [*peer.flight(210)[170:], b"booting...\r\n", *peer.flight(30, start_s=0.0)]
    whole, _ = decode(frames)
    assert_same_samples(decode(frames, piece_bytes)[0], whole)
    assert len(whole.imu) == 71
    assert np.all(np.diff(whole.imu["t_s"]) > 0)
    assert [note.kind for note in whole.notes].count("clock_reset") == 1


def test_bursts_change_nothing():
    frames, decoder = Peer().flight(600), MavlinkDecoder()
    bursts = [decoder.feed(b"".join(frames[first : first + 200]), first / 1000) for first in range(0, 800, 200)]
    assert_same_samples(Recording.concatenate([*bursts, decoder.flush()]), decode(frames)[0])


def test_a_fix_keeps_its_stamp_and_the_time_of_the_imu_sample_before_it():
    (fix,) = decode(Peer().flight(200))[0].sensors.gnss
    assert (fix["t_s"], fix["arrival_s"]) == pytest.approx((100.049, 100.199), abs=1e-9)
    assert (fix["lat_deg"], fix["lon_deg"], fix["alt_m"]) == (47.3977, 8.5456, 500)
    assert np.isnan([fix["velocity_ned_m_s"][2], fix["horizontal_accuracy_m"]]).all()


def test_fixes_that_are_poor_or_sent_again_are_left_out_and_utc_ones_are_placed_by_arrival():
    peer = Peer()
    frames = [*peer.flight(5), peer.gps(100.0, fix_type=2), peer.gps(100.001), peer.gps(100.001), peer.imu(100.005)]
    gnss = decode([*frames, peer.gps(1.7e9)])[0].sensors.gnss
    assert gnss["t_s"].tolist() == [100.001, 100.005]
    assert gnss["unix_s"][1] == 1.7e9


def test_raw_imu_is_scaled_by_its_sender_even_before_the_heartbeat():
    def heard(autopilot, **options):
        peer = Peer(autopilot)
        return decode([peer.raw_imu(1.0), peer.raw_imu(1.1), peer.heartbeat(), peer.raw_imu(1.2)], 7, **options)[0]

    scaled, unknown, given = heard(ARDUPILOT), heard(GENERIC), heard(GENERIC, raw_scale=(0.01, 0.002, 0.5))
    assert scaled.imu["accel_m_s2"] == pytest.approx(np.tile([0.0980665, 0, -9.80665], (3, 1)))
    assert (scaled.imu["gyro_rad_s"][0, 0], scaled.sensors.mag["field_ut"][0, 0]) == pytest.approx((0.005, 20))
    assert len(unknown.imu) == 0
    assert "--raw-imu-scale" in unknown.warnings[0]
    assert (given.imu["accel_m_s2"][0, 2], given.imu["gyro_rad_s"][0, 0], given.warnings) == (-10, 0.01, [])


@pytest.mark.parametrize(("sent", "warned"), [(1013.25, False), (101325, True)])
def test_pressure_is_read_in_either_unit(sent, warned):
    peer = Peer()
    recording, _ = decode([peer.heartbeat(), peer.imu(1.0, pressure=sent, fresh=ALL_FRESH)])
    assert recording.sensors.baro["pressure_pa"].tolist() == [101325]
    assert bool(recording.warnings) == warned


@pytest.mark.parametrize(
    ("first_ms", "pressure_pa", "other"), [(300, 95200, "baro_highres"), (1500, 95120, "baro_scaled")]
)
def test_px4s_two_pressures_never_take_turns(first_ms, pressure_pa, other):
    peer = Peer()
    frames = peer.flight(300, rate_hz=100)
    for ms in (first_ms + 1000, first_ms):
        frames.insert(ms // 10, peer.say("scaled_pressure", 100_000 + ms - 30, 952.0, 0, 2500))
    recording, _ = decode(frames)
    assert recording.sensors.baro["pressure_pa"] == pytest.approx(pressure_pa, abs=2)
    assert len(recording.sensors.baro) + len(recording.other_sensors[other]) == 17
    assert_same_samples(decode(frames, 81)[0], recording)


def test_ardupilots_copies_of_slow_readings_are_thinned_and_its_field_unit_is_mended():
    peer = Peer(ARDUPILOT)
    frames = [peer.imu(number / 256, field=(2e5, 0, 4e5), fresh=ALL_FRESH) for number in range(256, 512)]
    recording, _ = decode([peer.heartbeat(), *frames])
    assert (len(recording.imu), len(recording.sensors.baro)) == (256, 10)
    assert recording.sensors.mag["field_ut"][0] == pytest.approx([20, 0, 40])


def test_the_faster_of_two_imu_messages_is_used_and_instances_are_kept_apart():
    peer = Peer(ARDUPILOT)
    frames = [peer.heartbeat()]
    for number in range(100):
        frames += [peer.raw_imu(1 + number / 100)] if number % 25 == 0 else []
        frames += [peer.imu(1.001 + number / 100), peer.imu(1.001 + number / 100, gyro_x=0.5, instance=1)]
    recording, _ = decode(frames)
    assert recording.imu["gyro_rad_s"][5:, 0] == pytest.approx([0.001] * (len(recording.imu) - 5))
    assert len(recording.imu) >= 95
    assert set(recording.other_sensors["imu2"]["gyro_rad_s"][:, 0]) == {0.5}


def test_vehicles_are_kept_apart_and_one_can_be_chosen():
    station, gimbal = Peer(8, system=255).heartbeat(6), Peer(GENERIC, component=154).heartbeat(26)
    pairs = zip(Peer().flight(50), Peer(system=2).flight(50, start_s=7.0), strict=True)
    frames = [station, gimbal, *(frame for pair in pairs for frame in pair)]
    first, second = decode(frames)[0], decode(frames, system=2)[0]
    assert (len(first.imu), first.imu["t_s"][0], len(second.imu), second.imu["t_s"][0]) == (50, 100, 50, 7)
    assert "--vehicle 2" in first.warnings[0]
    assert second.warnings == []


def test_a_board_without_a_heartbeat_is_followed_after_a_moment_and_loses_nothing():
    decoder, frames = MavlinkDecoder(), Peer(GENERIC).flight(20, rate_hz=10)[1:]
    counts = [len(decoder.feed(frame, number / 10).imu) for number, frame in enumerate(frames)]
    assert counts == [0] * 16 + [17, 1, 1, 1]


def test_only_valid_downward_ranges_are_kept():
    peer = Peer(ARDUPILOT)

    def distance(ms, cm, orientation=25, quality=0):
        return peer.say("distance_sensor", 100_000 + ms, 10, 4000, cm, 0, 0, orientation, 0, signal_quality=quality)

    readings = [distance(1, 150), distance(2, 4000), distance(3, 170, orientation=0), distance(4, 180, quality=1)]
    recording, _ = decode([*peer.flight(9), *readings, peer.say("rangefinder", 40.0, 0.0)])
    assert recording.sensors.range["range_m"].tolist() == [1.5]


def test_modes_arming_texts_and_parameters():
    peer = Peer()
    seven = np.int32(7).view(np.float32).item()
    words = [
        peer.heartbeat(base_mode=128, custom_mode=4 << 16 | 5 << 24),
        peer.say("statustext", 4, b"low battery"),
        peer.say("param_value", b"COUNT", seven, mavlink.MAV_PARAM_TYPE_INT32, 2, 0),
        peer.say("param_value", b"GAIN", 0.5, mavlink.MAV_PARAM_TYPE_REAL32, 2, 1),
    ]
    recording, _ = decode([*peer.flight(9), *words])
    told = [(note.kind, note.text) for note in recording.notes]
    assert told[1:] == [("disarmed", ""), ("mode", "RTL"), ("armed", ""), ("message", "low battery")]
    assert recording.parameters == {"COUNT": 7, "GAIN": 0.5}
    assert (recording.vehicle, recording.imu_processing) == ("multicopter", "bias_removed")


@pytest.mark.parametrize("piece_bytes", [7, 4096])
def test_only_parameters_that_come_before_the_samples_set_the_installation(piece_bytes):
    peer = Peer()
    heartbeat, *samples = peer.flight(9)
    early, late = (peer.say("param_value", b"EKF2_GPS_DELAY", ms, 9, 1, 0) for ms in (125.0, 250.0))
    assert decode([heartbeat, early, *samples, late], piece_bytes)[0].installation.gnss_delay_s == 0.125


def test_without_an_imu_the_track_is_still_given_across_a_reboot():
    peer, decoder = Peer(ARDUPILOT), MavlinkDecoder()
    stamps_s = [*range(100, 110), *range(1, 11)]
    pieces = [decoder.feed(peer.heartbeat() + peer.gps(t_s), float(host_s)) for host_s, t_s in enumerate(stamps_s)]
    assert Recording.concatenate(pieces).sensors.gnss["t_s"].tolist() == list(range(100, 120))


READ_IDS = [
    value for name, value in vars(messages).items() if name.isupper() and hasattr(mavlink, f"MAVLINK_MSG_ID_{name}")
]


@given(st.lists(st.tuples(st.sampled_from(READ_IDS), st.binary(min_size=1, max_size=80)), max_size=40), st.booleans())
def test_any_payload_under_a_good_checksum_gives_streams_in_order(payloads, ardupilot):
    peer = Peer(ARDUPILOT) if ardupilot else Peer()
    frames = peer.flight(4)
    for message_id, payload in payloads:
        extra = mavlink.mavlink_map[message_id].crc_extra
        frames.append(mavlink.MAVLink_message(message_id, "")._pack(peer.codec, extra, payload))
    recording, _ = decode(frames)
    assert_same_samples(decode(frames, 97)[0], recording)
    for _, rows in [*recording.sensors.items(), *recording.onboard.items(), *recording.other_sensors.items()]:
        assert np.all(np.diff(rows["t_s"]) > 0)
