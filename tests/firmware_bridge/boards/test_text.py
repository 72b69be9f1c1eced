import numpy as np
import pytest

from firmware_bridge.boards.board_file import load_board
from firmware_bridge.boards.decoder import BoardDecoder
from firmware_bridge.errors import InputError
from tests.firmware_bridge.boards.rig import G, board, decode

TEXT = load_board("text")
UNITS = 'protocol = "text"\ngyro.unit = "deg/s"\naccel.unit = "g"\ntime.unit = "ms"\n'
COLUMNS = board(UNITS + 'columns = ["time", "ax", "ay", "az", "gx", "gy", "gz"]')


def printed(ours, line, first="\n", count=40):
    return decode(ours, [(0.0, first.encode()), *((n / 100, line.format(t=10 * n).encode()) for n in range(count))])


@pytest.mark.parametrize(
    ("ours", "first", "line"),
    [
        (COLUMNS, "\n", "{t},0.1,0,-1,90,0,-45\n"),
        (COLUMNS, "\n", "{t}\t0.10\t0\t-1.00\t9e1\t+0\t-45.\t\r\n"),
        (COLUMNS, "\n", "{t} ;  .1; 0; -1; 90; 0; -45;\r\r\n"),
        (COLUMNS, "\n", "a/g: {t} 0.1 0 -1 90 0 -45\n"),
        (COLUMNS, "\n", "T={t} ms | Accel X: 0.1, Y: 0, Z: -1 m/s^2 | Gyro X: 90, Y: 0, Z: -45 °/s\n"),
        (COLUMNS, "5,0.1,0,-1,90,0,-45\n", "{t},0.1,0,-1,90,0,-45\n"),
        (TEXT, "\ufefft_ms,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,battery\n", "{t},0.1,0,-1,90,0,-45,3.7\n"),
        (TEXT, "# Time (ms) ax (g) ay (g) az (g) gx (°/s) gy (°/s) gz (°/s)\n", "{t} 0.1 0 -1 90 0 -45\n"),
        (TEXT, "\n", "millis:{t},gx_dps:90,gy_dps:0,gz_dps:-45,Accel X (g):0.1,Accel Y (g):0,Accel Z (g): -1\n"),
        (board(UNITS), "time ax ay az gx gy gz\n", "{t} 0.1 0 -1 90 0 -45\n"),
        (board(UNITS), "\n", "t={t} ax=0.1 ay=0 az=-1\ngx=90 gy=0 gz=-45\n"),
    ],
)
def test_the_ways_that_sketches_print(ours, first, line):
    recording = printed(ours, line, first)
    assert recording.imu["t_s"] == pytest.approx(np.arange(40) / 100)
    assert recording.imu["accel_m_s2"] / G == pytest.approx(np.tile([0.1, 0, -1], (40, 1)))
    assert np.degrees(recording.imu["gyro_rad_s"]) == pytest.approx(np.tile([90, 0, -45], (40, 1)))
    assert (recording.warnings, recording.clock_fitted) == ([], False)


def test_lines_that_are_no_samples_are_skipped_and_counted():
    lines = [f"{10 * n},0,0,-1,0,0,0\n".encode() for n in range(20)]
    junk = [b"Ready on pin 13\n", b"5,1,2\n", b"55,0,0,-1,0.1.2,0,0\n", b"9" * 5000 + b",0,0,-1,0,0,0\n", b"\0,1\n"]
    lines[3], lines[4] = b"30,0,0,-1,ovf,0,0\n", b"40,nan,0,-1,0,0,0\n"
    decoder = BoardDecoder(COLUMNS)
    recording = decode(decoder, [(0.0, line) for line in [b"\n", *lines[:9], *junk, *lines[9:]]])
    assert len(recording.imu) == 18
    assert decoder.counts.skipped_bytes == 1 + len(b"".join(junk))
    assert recording.warnings == ["samples set aside for a value that is missing or not a number: 2"]


def test_an_empty_cell_is_a_sensor_with_nothing_new():
    ours = board(UNITS + 'pressure.unit = "hPa"\ncolumns = ["time", "ax", "ay", "az", "gx", "gy", "gz", "pressure"]')
    lines = [f"{10 * n},0,0,-1,0,0,0,{'' if n % 5 else 1013.25}\n".encode() for n in range(20)]
    recording = decode(ours, [(0.0, b"\n" + b"".join(lines))])
    assert (len(recording.imu), recording.sensors.baro["pressure_pa"].tolist()) == (20, [101_325] * 4)


def test_milliseconds_shared_by_two_samples_lose_neither_but_a_line_sent_twice_counts_once():
    lines = [f"{n * 2 // 3},0,0,-1,{n},0,0\n" for n in range(30)]
    recording = decode(COLUMNS, [(0.0, ("\n" + "".join(lines[:10] + lines[9:])).encode())])
    assert np.degrees(recording.imu["gyro_rad_s"][:, 0]) == pytest.approx(np.arange(30))
    assert np.diff(recording.imu["t_s"]).min() > 0
    assert recording.warnings == ["samples set aside for being sent twice: 1"]


@pytest.mark.parametrize(
    ("ours", "line", "message"),
    [
        (TEXT, "{t},0,0,1,0,0,0\n", "no gyro named.*the 7 names in order"),
        (TEXT, "ax:0,ay:0,az:1,gx:0,gy:0,gz:0\n", "with no units.*gyro.unit"),
        (board(UNITS), "ax:0,ay:0,az:1\n", "no gyro named"),
        (board(UNITS), "gx:0,gy:0,gz:1\n", "no accelerometer named"),
        (COLUMNS, "0,0,1,0,0,0\n", "6 numbers, but `columns` names 7"),
        (TEXT, "t_ms,ax_g,ay_g,az_g,gx,gy,gz\n{t},0,0,1,0,0,0\n", "with no units"),
    ],
)
def test_nothing_is_guessed(ours, line, message):
    with pytest.raises(InputError, match=message):
        printed(ours, line)


def test_a_time_with_no_unit_is_not_guessed_either():
    recording = printed(TEXT, "t:{t},ax_g:0,ay_g:0,az_g:1,gx_dps:0,gy_dps:0,gz_dps:0\n")
    assert recording.clock_fitted
    assert "give `time.unit`" in recording.warnings[0]


def test_two_decimals_of_a_radian_are_called_coarse():
    line = "t_ms:{t},ax_g:0,ay_g:0,az_g:1,gx_rad_s:0.01,gy_rad_s:-0.00,gz_rad_s:0.02\n"
    assert "Serial.print(x, 5)" in printed(TEXT, line).warnings[0]


@pytest.mark.parametrize(
    ("unit", "az", "cure"),
    [
        ("m/s2", 1.01, '1.01 m/s², not 9.81: set `accel = { unit = "g" }`'),
        ("m/s2", 16500, 'set `accel = { unit = "g", counts_per_unit = 16384 }`'),
        ("g", 9.7, 'set `accel = { unit = "m/s2" }`'),
        ("g", 3000, "counts_per_unit = 3000"),
        ("m/s2", 0.04, "take gravity out"),
        ("g", 0, "take gravity out"),
    ],
)
def test_gravity_that_cannot_be_right_is_named_with_its_cure(unit, az, cure):
    ours = board(UNITS.replace('"g"', f'"{unit}"'))
    (warning,) = printed(ours, f"t:{{t}},ax:0,ay:0,az:{az},gx:0,gy:0,gz:0\n").warnings
    assert cure in warning


@pytest.mark.parametrize(
    ("cells", "pressure_pa", "cure"),
    [
        ("pressure_hpa:1013.25", 101_325, None),
        ("pressure_hpa:101325", 101_325, 'pressure.unit = "Pa"'),
        ("pressure_pa:1013.25", 1013.25, 'pressure = { unit = "hPa" }'),
        ("pressure_pa:9e4,mx_ut:0.2,my_ut:0,mz_ut:0.4", 9e4, "check `mag.unit`"),
    ],
)
def test_other_units_that_cannot_be_right(cells, pressure_pa, cure):
    recording = printed(board(UNITS), "t:{t},ax:0,ay:0,az:1,gx:0,gy:0,gz:0," + cells + "\n")
    assert recording.sensors.baro["pressure_pa"] == pytest.approx(pressure_pa)
    assert [cure in warning for warning in recording.warnings] == [True] * bool(cure)


def test_microseconds_taken_for_milliseconds_are_named():
    (warning,) = printed(COLUMNS, "{t}000,0,0,1,0,0,0\n", count=400).warnings
    assert 'set `time = { unit = "us" }`' in warning
