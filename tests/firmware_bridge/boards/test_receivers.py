"""UBX and NMEA, held against pyubx2 and pynmeagps in both directions."""

import gzip
import io
import math
import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import NMEAReader
from pynmeagps import calc_checksum as nmea_checksum
from pyubx2 import UBXReader, calc_checksum

from firmware_bridge import InputError, read_log
from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.boards.encoder import BoardEncoder
from firmware_bridge.samples import Sensors
from tests.firmware_bridge.boards.rig import assert_same, decode, joined, swaying

UBX = load_board("ubx")


def peer(data, identity):
    return [message for _, message in UBXReader(io.BytesIO(data)) if message.identity.endswith(identity)]


def ubx(identity, payload):
    content = bytes(identity) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + content + calc_checksum(content)


def nmea(*bodies):
    return "".join(f"${body}*{nmea_checksum(body)}\r\n" for body in bodies).encode()


def gga(time, quality=1, satellites="08"):
    return f"GPGGA,{time},4807.038,N,01131.000,E,{quality},{satellites},0.9,545.4,M,46.9,M,,"


def heard(data):
    return decode(UBX, [(math.nan, data)])


def assert_equal_to_pvt(fixes, messages):
    assert len(fixes) == len(messages) > 0
    for fix, m in zip(fixes, messages, strict=True):
        theirs = [m.lat, m.lon, *np.divide([m.hMSL, m.velN, m.velE, m.velD, m.hAcc, m.vAcc, m.sAcc], 1e3), m.numSV]
        assert np.hstack(fix.tolist()[2:-1]) == pytest.approx(theirs, rel=0, abs=1e-12)
        unix_s = datetime(m.year, m.month, m.day, m.hour, m.min, m.second, tzinfo=UTC).timestamp() + m.nano / 1e9
        assert fix["unix_s"] == pytest.approx(unix_s, rel=0, abs=1e-6)


@pytest.mark.parametrize("name", ["ublox-nav-pvt.ubx", "ublox-mixed-nmea.ubx"])
def test_real_fixes_equal_pyubx2s(data, name):
    recording, messages = read_log(path := data / "logs" / name), peer(path.read_bytes(), "NAV-PVT")
    assert_equal_to_pvt(recording.sensors.gnss, messages)
    assert np.diff(recording.sensors.gnss["t_s"]) == pytest.approx(np.diff([m.iTOW for m in messages]) / 1e3)
    assert (recording.format, recording.warnings) == ("ubx", [])


def test_real_inertial_samples_equal_pyubx2s(data):
    recording = read_log(path := data / "logs" / "ublox-esf-meas.ubx")
    messages = peer(path.read_bytes(), "ESF-MEAS")[:16]  # the rest are from another run

    def signed(message):
        words = np.array([message.dataField_01, message.dataField_02, message.dataField_03])
        return (words - (words >= 2**23) * 2**24) * [1, -1, -1]

    assert recording.imu["t_s"] == pytest.approx([m.timeTag / 1e3 for m in messages[1::2]], abs=1e-9)
    assert recording.imu["accel_m_s2"].tolist() == [(signed(m) / 1024).tolist() for m in messages[0::2]]
    assert recording.imu["gyro_rad_s"] == pytest.approx(
        np.radians([signed(m) / 4096 for m in messages[1::2]]), rel=1e-14
    )
    assert recording.imu["temperature_c"] == pytest.approx([m.dataField_04 / 100 for m in messages[1::2]])
    assert recording.warnings == ["samples set aside for a stamp out of order or on another time base: 2"]


def test_a_real_nmea_fix_equals_pynmeagps(data):
    (fix,) = read_log(path := data / "logs" / "nmea-many-sentences.nmea").sensors.gnss
    first = {message.msgID: message for _, message in reversed(list(NMEAReader(io.BytesIO(path.read_bytes()))))}
    position, errors = first["GGA"], first["GST"]
    assert [fix["lat_deg"], fix["lon_deg"]] == pytest.approx([position.lat, position.lon], rel=0, abs=1e-9)
    assert [fix["alt_m"], fix["satellites"], fix["vertical_accuracy_m"]] == [
        position.alt,
        position.numSV,
        errors.stdAlt,
    ]
    assert fix["horizontal_accuracy_m"] == math.hypot(errors.stdLat, errors.stdLong)
    assert fix["unix_s"] == datetime.combine(first["RMC"].date, position.time, UTC).timestamp()


def test_the_peers_read_what_is_played():
    sent = swaying()
    played = joined(BoardEncoder(UBX).frames(sent))
    assert_equal_to_pvt(heard(played).sensors.gnss, peer(played, "NAV-PVT"))
    assert len(peer(played, "ESF-MEAS")) == len(sent.imu)
    played = joined(BoardEncoder(load_board("nmea")).frames(sent))
    places = [(m.lat, m.lon, m.alt) for m in peer(played, "GGA")]
    assert np.array(places) == pytest.approx(np.array(sent.gnss[["lat_deg", "lon_deg", "alt_m"]].tolist()), abs=1e-3)
    north, east, _ = sent.gnss["velocity_ned_m_s"].T
    assert [m.cog for m in peer(played, "RMC")] == pytest.approx(np.degrees(np.arctan2(east, north)) % 360, abs=0.01)


@pytest.mark.parametrize(("fix_type", "flags", "count"), [(3, 1, 1), (4, 1, 1), (3, 0, 0), (2, 1, 0), (5, 1, 0)])
def test_only_a_sound_3d_fix_counts(fix_type, flags, count):
    payload = bytearray(BoardEncoder(UBX).frames(Sensors(gnss=swaying().gnss))[0][1][6:-2])
    payload[20:22] = fix_type, flags
    assert len(heard(ubx((1, 7), bytes(payload[:84]))).sensors.gnss) == count


def test_esf_raw_gives_a_sample_for_each_time_tag_across_their_wrap():
    words = {5: 4096, 13: 0, 14: 2**24 - 8192, 16: 0, 17: 1024, 18: 10_000, 12: 2500}
    tags = [(2**24 - 1000 + 256 * n) % 2**24 for n in range(10)]
    payload = bytes(4) + b"".join(struct.pack("<II", kind << 24 | n, tag) for tag in tags for kind, n in words.items())
    imu = heard(ubx((0x10, 3), payload)).imu
    assert np.diff(imu["t_s"]) == pytest.approx([0.01] * 9)
    assert np.degrees(imu["gyro_rad_s"][9]) == pytest.approx([-2, 0, -1])
    assert imu["accel_m_s2"][9].tolist() == [0, -1, -10_000 / 1024]


def test_fixes_share_the_time_line_of_a_receivers_own_imu():
    sent = swaying()
    gnss = heard(joined(BoardEncoder(UBX).frames(sent))).sensors.gnss
    assert gnss["t_s"] == pytest.approx(sent.gnss["t_s"], abs=1e-6)


def test_fixes_go_on_after_a_receivers_imu_stops():
    sent = swaying()
    gnss = heard(joined(BoardEncoder(UBX).frames(Sensors(sent.imu[:106], sent.gnss)))).sensors.gnss
    assert gnss["t_s"] == pytest.approx(sent.gnss["t_s"], abs=1e-6)


def test_the_textbook_sentences():
    rmc = "GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W"
    (fix,) = heard(nmea(rmc, gga("123519"))).sensors.gnss
    assert [fix["lat_deg"], fix["lon_deg"], fix["alt_m"]] == pytest.approx([48.1173, 11.516667, 545.4])
    assert fix["velocity_ned_m_s"] == pytest.approx([1.1245, 11.4686, np.nan], abs=1e-3, nan_ok=True)
    assert np.isnan(fix["horizontal_accuracy_m"])
    assert datetime.fromtimestamp(fix["unix_s"], UTC) == datetime(1994, 3, 23, 12, 35, 19, tzinfo=UTC)


@pytest.mark.parametrize("line_end", [b"\n", b"\r", b" \r\r\n\n", b""])
def test_line_ends_do_not_matter(tmp_path, line_end):
    (path := tmp_path / "saved.txt").write_bytes(nmea(gga("120000"), gga("120001")).replace(b"\r\n", line_end))
    recording = read_log(path)
    assert (len(recording.sensors.gnss), recording.warnings) == (2, [])


def test_time_and_date_run_on_over_midnight():
    rmc = "GPRMC,235957,A,4807.038,N,01131.000,E,0,,311223,,"
    gnss = heard(nmea(rmc, *map(gga, ["235957", "235958", "235959", "000000", "000001"]))).sensors.gnss
    assert np.diff(gnss["t_s"]).tolist() == np.diff(gnss["unix_s"]).tolist() == [1, 1, 1, 1]


def test_a_fix_is_given_with_its_last_sentence_not_with_the_next_fix():
    decoder = BoardDecoder(UBX)
    epochs = [nmea(gga(f"12000{n}"), "GPVTG,90.0,T,,M,2.0,N,,K,A") for n in range(6)]
    last = [decoder.feed(epoch, n) for n, epoch in enumerate(epochs)][-1].sensors.gnss
    assert last["t_s"].tolist() == [12 * 3600 + 5]
    assert last["velocity_ned_m_s"][0, 1] == pytest.approx(2 * 1852 / 3600)


@pytest.mark.parametrize(
    "bodies", [[gga("120000", 0)], [gga("120000", 6)], [gga("120000", 1, "03")], [gga("120000"), "GPGSA,A,2"]]
)
def test_sentences_without_a_measured_height_give_no_fix(bodies):
    assert not len(heard(nmea(*bodies)).sensors.gnss)


def test_a_receiver_without_gga_is_told_to_send_it():
    recording = heard(nmea(*(f"GPRMC,12000{n},A,4807.038,N,01131.000,E,0,,230394,," for n in range(5))))
    assert "turn GGA on" in recording.warnings[0]


@pytest.mark.parametrize("name", ["ubx", "nmea"])
def test_a_holed_capture_gives_both_sides_and_says_what_was_lost(tmp_path, name):
    whole = joined(BoardEncoder(load_board(name)).frames(Sensors(gnss=swaying(20).gnss)))
    middle, junk = len(whole) // 2, np.random.default_rng(1).bytes(1_000_000)
    (path := tmp_path / "capture.dat").write_bytes(whole[:middle] + junk + whole[middle + 500 : -7])
    recording = read_log(path)
    assert 93 <= len(recording.sensors.gnss) <= 98
    assert recording.format == name
    assert "skipped 1,000," in recording.warnings[0]
    assert "samples are missing from" in recording.warnings[0]
    (packed := tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes(), 1))
    assert_same(read_log(packed).sensors, recording.sensors)


def test_a_capture_with_no_fix_is_refused_by_name(tmp_path):
    (path := tmp_path / "indoors.nmea").write_bytes(nmea(*[gga("120000", 0)] * 9))
    with pytest.raises(InputError, match=r"indoors\.nmea holds 9 NMEA messages but no 3-D fix"):
        read_log(path)


CELLS = st.sampled_from(
    ["", "A", "N", "E", "1", "08", "nan", "inf", "1e999", "-1", "120000", "4807.0", "230394", "9" * 400]
)
SENTENCES = st.builds(
    lambda kind, cells: nmea(",".join(["GP" + kind, *cells])),
    st.sampled_from(["GGA", "RMC", "VTG", "GST", "GSA", ""]),
    st.lists(CELLS, max_size=12),
)
MESSAGES = st.builds(
    ubx, st.sampled_from([(1, 7), (0x10, 2), (0x10, 3)]), st.binary(max_size=12) | st.binary(min_size=84)
)
FIXES = st.binary(min_size=92, max_size=92).map(lambda payload: ubx((1, 7), payload[:20] + b"\3\1" + payload[22:]))


@given(st.lists(SENTENCES | MESSAGES | FIXES | st.just(nmea(gga("120001"))), max_size=12))
def test_nonsense_with_good_checksums_breaks_nothing(frames):
    gnss = heard(b"".join(frames)).sensors.gnss
    assert (np.abs(gnss["lat_deg"]) <= 90).all()
    assert np.isfinite(gnss["t_s"] + gnss["alt_m"]).all()
