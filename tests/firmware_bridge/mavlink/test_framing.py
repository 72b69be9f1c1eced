import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols.mavlink.framing import FrameFinder, crc_of
from tests.firmware_bridge.mavlink.peer import Peer, mavlink


def found(data):
    finder = FrameFinder()
    return finder.whole_frames(data, final=True), finder.counts()


def test_the_checksum_is_mcrf4xx():
    assert crc_of(np.frombuffer(b"123456789", np.uint8), 0, 9) == 0x6F91


def test_both_versions_and_signed_frames_are_found():
    signer = Peer(system=3)
    signer.codec.signing.secret_key, signer.codec.signing.sign_outgoing = bytes(32), True
    frames = [Peer(v1=True).heartbeat(), Peer(system=2).heartbeat(), signer.heartbeat(), signer.imu(1.0)]
    assert found(b"".join(frames))[0] == frames
    assert [message.get_srcSystem() for message in FrameFinder().messages(b"".join(frames))] == [1, 2, 3, 3]


@pytest.mark.parametrize(
    "damage",
    [
        lambda frame: frame[:-1] + b"\xfd",
        lambda frame: frame[:2] + frame[4:],  # two bytes lost before the sequence number, which is 0xFD
        lambda frame: frame[:1] + b"\xff" + frame[2:],
        lambda frame: frame[:20],
        lambda frame: frame[:7] + b"\xee\x01" + frame[9:],
    ],
)
def test_damage_costs_only_the_damaged_frame(damage):
    frames = Peer().flight(300)
    sound = frames[:0xFD] + frames[0xFD + 1 :]
    frames[0xFD] = damage(frames[0xFD])
    whole, counts = found(b"".join(frames))
    assert whole == sound
    assert (counts.lost_frames, counts.skipped_bytes) == (1, len(frames[0xFD]))


def test_a_frame_inside_a_payload_is_not_a_frame():
    peer = Peer()
    frames = [peer.say("encapsulated_data", 0, Peer(system=9).heartbeat().ljust(253, b"\xfd")), peer.heartbeat()]
    assert found(b"".join(frames))[0] == frames


def test_a_megabyte_of_noise_invents_nothing():
    frames = Peer().flight(3)
    whole, counts = found(frames[0] + np.random.default_rng(1).bytes(1 << 20) + b"".join(frames[1:]))
    assert (whole, counts.skipped_bytes) == (frames, 1 << 20)


def test_a_message_newer_than_the_dialect_is_no_loss():
    peer = Peer()
    first = peer.heartbeat()
    unknown = mavlink.MAVLink_message(60123, "FUTURE")._pack(peer.codec, 77, b"news")
    peer.codec.seq += 1
    whole, counts = found(first + unknown + peer.heartbeat())
    assert (len(whole), counts.lost_frames, counts.skipped_bytes) == (3, 0, 0)


def test_loss_is_counted_by_sender_and_repeats_late_frames_and_restarts_are_none():
    ours, theirs = Peer().flight(40), Peer(system=2).flight(9)
    order = [0, 1, 1, 2, 4, 3, 5, 9, 10, 11, 0, 1]
    finder = FrameFinder()
    finder.find(b"".join(ours[number] for number in order) + theirs[0] + theirs[8])
    assert (finder.counts(1 << 8 | 1).lost_frames, finder.counts().lost_frames) == (3, 10)


@given(st.lists(st.binary(max_size=30) | st.sampled_from([b"\xfd", b"\xfe", b"\xfd\x40\x00"]), max_size=20), st.data())
def test_no_noise_between_frames_loses_one_however_it_is_cut(noises, choose):
    frames = Peer().flight(len(noises))
    data = frames[0] + b"".join(noise + frame for noise, frame in zip(noises, frames[1:], strict=True))
    cut, finder = choose.draw(st.integers(0, len(data))), FrameFinder()
    assert finder.whole_frames(data[:cut]) + finder.whole_frames(data[cut:], final=True) == frames
    assert finder.counts().skipped_bytes == sum(map(len, noises))
