"""What every autopilot log format must survive."""

import gzip
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge import InputError, read_log
from firmware_bridge.logs import records, text
from tests.firmware_bridge.logs.made_up_logs import FLIGHTS, even_stamps_us


@pytest.fixture(params=FLIGHTS)
def flight(request, tmp_path):
    return lambda stamps_us: FLIGHTS[request.param](stamps_us).save(tmp_path / request.param)


def numbers(recording):
    return recording.imu["gyro_rad_s"][:, 0]


def test_a_sound_log_is_read_whole_under_any_name_and_gzipped(flight):
    path = flight(even_stamps_us(300))
    (packed := path.with_name("Полёт 1.csv")).write_bytes(gzip.compress(path.read_bytes()))
    for recording in map(read_log, (str(path), packed)):
        np.testing.assert_array_equal(numbers(recording), np.arange(300))
        np.testing.assert_array_equal(recording.imu["t_s"], even_stamps_us(300) / 1e6)
        assert (len(recording.sensors.baro), recording.warnings) == (30, [])


@pytest.mark.parametrize("junk", [np.random.default_rng(1).bytes(1_300_000), bytes(1_300_000)], ids=["noise", "zeros"])
def test_both_sides_of_a_megabyte_of_junk_load_and_the_gap_is_reported(flight, junk):
    path = flight(even_stamps_us(3000))
    data = path.read_bytes()
    middle = len(data) // 2
    path.write_bytes(data[:middle] + junk + data[middle + 1000 :])
    recording = read_log(path)
    lost = np.setdiff1d(np.arange(3000), numbers(recording))
    assert len(recording.imu) == 3000 - len(lost)  # none is invented
    assert 15 < len(lost) == np.ptp(lost) + 1 < 32
    (warning,) = recording.warnings
    assert int(warning.split()[0].replace(",", "")) == pytest.approx(len(junk), rel=0.01)
    assert f"from {100 + (lost[0] - 1) / 100:.3f} s to {100 + (lost[-1] + 1) / 100:.3f} s" in warning
    assert [note.kind for note in recording.notes] == ["data_lost"]


def test_a_cut_at_any_byte_costs_only_the_record_that_it_cuts(flight):
    shorter = len(flight(even_stamps_us(22)).read_bytes())
    path = flight(even_stamps_us(23))
    data = path.read_bytes()
    for length in range(shorter, len(data) - 1):
        path.write_bytes(data[:length])
        recording = read_log(path)
        np.testing.assert_array_equal(numbers(recording), np.arange(22))
        assert len(recording.warnings) == (length > shorter)


def test_a_cut_gzip_gives_what_it_holds(flight):
    path = flight(even_stamps_us(5000))
    packed = gzip.compress(path.read_bytes())
    path.write_bytes(packed[: len(packed) // 2])
    recording = read_log(path)
    assert 2000 < len(recording.imu) < 3000
    assert "gzip file is cut short" in recording.warnings[0]


@pytest.mark.parametrize("index", [0, 1, 105, 299])
@pytest.mark.parametrize("wild_us", [1_700_000_000_000_000, 9_000_000_000, 7])
def test_one_sample_on_another_time_base_is_set_aside(flight, index, wild_us):
    stamps_us = even_stamps_us(300)
    stamps_us[index] = wild_us
    recording = read_log(flight(stamps_us))
    np.testing.assert_array_equal(numbers(recording), np.delete(np.arange(300), index))
    assert recording.duration_s == pytest.approx(2.99, abs=0.011)
    assert len(recording.sensors.baro) == 30 - (index == 105)
    assert "set aside" in recording.warnings[0]


def test_after_a_reboot_all_streams_run_on_together(flight):
    recording = read_log(flight([*even_stamps_us(200), *even_stamps_us(200, start_us=3_000_000)]))
    imu, baro = recording.imu, recording.sensors.baro
    assert len(imu) == 400
    assert np.all(np.diff(imu["t_s"]) > 0)
    np.testing.assert_allclose(baro["t_s"], imu["t_s"][5::10])
    assert [(note.kind, note.t_s) for note in recording.notes] == [("clock_reset", imu["t_s"][200])]


def test_progress_rises_to_one_and_raising_cancels(flight):
    path = flight(even_stamps_us(100))
    path.write_bytes(path.read_bytes() + b"\n" * 2 * records.WINDOW_BYTES)
    shares = []
    read_log(path, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read_log(path, progress=cancel)


@pytest.mark.parametrize("name", ["flight.ulg", "flight.bin"])
def test_memory_follows_the_streams_that_are_needed(tmp_path, name):
    log = FLIGHTS[name](even_stamps_us(100))
    read_log(log.save(tmp_path / name))  # loads the kernels
    if name.endswith("ulg"):
        log.topic("other", "uint64_t timestamp;double[20] values")
    else:
        log.kind("OTHR", "Qaa", "TimeUS,a,b")
    size = len(log.data)
    log.add("other", 1, [0] * 20) if name.endswith("ulg") else log.add("OTHR", 1, [0] * 32, [0] * 32)
    log.data += log.data[size:] * 300_000
    path = log.save(tmp_path / name)
    tracemalloc.start()
    recording = read_log(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(recording.imu), recording.warnings) == (100, [])
    assert peak_bytes < path.stat().st_size / 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (np.random.default_rng(2).bytes(3000), "not a log"),
        (b"Dear pilot,\nthe flight of 3 May, at 14:00, went well.\n", "not a log"),
        (b"PK\x03\x04" + bytes(100), "zip"),
        (b"ULog\x01\x12\x35", "no readable"),
        (b"\xa3\x95\x80", "no readable"),
        (b"\x1f\x8b\x08\x00", "gzip"),
    ],
    ids=range(7),
)
def test_what_is_no_log_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "mystery.bin").write_bytes(content)
    with pytest.raises(InputError, match=f"mystery.bin.*{cause}"):
        read_log(tmp_path / "mystery.bin")


def test_a_folder_and_a_missing_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_log(tmp_path)
    with pytest.raises(InputError, match=r"absent\.ulg"):
        read_log(tmp_path / "absent.ulg")


def test_a_gzip_bomb_is_refused_early(flight):
    path = flight(even_stamps_us(3000))
    path.write_bytes(gzip.compress(path.read_bytes()) + gzip.compress(bytes(2**22)) * 1000)
    shares = []
    with pytest.raises(InputError, match=r"unpacks to over|line of over"):
        read_log(path, progress=shares.append)
    assert shares[-1] < 0.02


def test_an_endless_line_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 2**20)
    (tmp_path / "long.csv").write_bytes(b"t_s,pressure_pa\n1,1e5\n" + b"1," * 2**20)
    with pytest.raises(InputError, match="line of over 1 MiB"):
        read_log(tmp_path / "long.csv")


def test_no_kernel_reads_outside_its_buffer():
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:pytest-qt", Path(__file__).with_name("fuzz.py")]
    done = subprocess.run(command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
