import json

import numpy as np
import pandas as pd
import pytest

from firmware_bridge.calibration import read_calibration
from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.samples import IMU, MAG, Sensors, stream
from groundstation.bench.calibrate.accelerometer import sensitivities
from groundstation.bench.calibrate.board import calibrate
from tests.groundstation.bench.boards import QUARTER_TURNS, G, still, tumbled, turned

SKEW = np.array([[1.03, 0.01, -0.02], [0.01, 0.98, 0.015], [-0.02, 0.015, 1.01]])  # symmetric, as the fit is
GYRO_SKEW = np.array([[0.97, 0.02, 0.0], [-0.01, 1.04, 0.01], [0.02, 0.0, 1.02]])


def spoilt(board, gyro=GYRO_SKEW):
    imu, mag = board.imu.copy(), board.mag.copy()
    imu["accel_m_s2"] = imu["accel_m_s2"] @ SKEW.T + [0.3, -0.2, 0.5]
    imu["gyro_rad_s"] = imu["gyro_rad_s"] @ gyro.T + [0.02, -0.03, 0.01]
    mag["field_ut"] = mag["field_ut"] @ SKEW.T + [30, -40, 10]
    return Sensors(imu=imu, mag=mag)


def saved(sensors, path):
    write_sensor_table(path, Recording(sensors))
    return path


def test_free_poses_undo_every_error():
    true = tumbled(20)
    outcome = calibrate(spoilt(true), ["accel", "gyro", "mag"], field_ut=np.hypot(20, 45))
    corrected = outcome.calibration.apply(spoilt(true))
    assert not outcome.refused
    assert corrected.imu["accel_m_s2"] == pytest.approx(true.imu["accel_m_s2"], abs=0.01)
    assert corrected.imu["gyro_rad_s"] == pytest.approx(true.imu["gyro_rad_s"], abs=0.003)
    assert corrected.mag["field_ut"] == pytest.approx(true.mag["field_ut"], abs=0.1)
    assert outcome.fits["accel"].residual < 0.005 < 0.1 < outcome.fits["accel"].residual_before


def test_six_faces_give_the_accelerometer_and_the_gyros_scale():
    outcome = calibrate(spoilt(turned(QUARTER_TURNS), np.diag([0.97, 1.04, 1.02])))
    assert outcome.fits["accel"].method == "six faces"
    assert np.linalg.inv(outcome.calibration.accel.matrix) == pytest.approx(SKEW, abs=3e-4)
    assert outcome.calibration.accel.offset == pytest.approx([0.3, -0.2, 0.5], abs=0.003)
    assert sensitivities(outcome.calibration.gyro) == pytest.approx([0.97, 1.04, 1.02], abs=1e-3)
    assert "misalignment" in outcome.fits["gyro"].caveats[0]


@pytest.mark.parametrize(
    ("board", "part", "said"),
    [
        (turned(QUARTER_TURNS[:4]), "accel", "add left side down"),
        (turned([("x", 25)] * 14, hold_s=2), "accel", "too few or too alike"),
        (turned([("y", 70), *QUARTER_TURNS[1:]]), "accel", "not square"),
        (turned([("z", 360)], turn_s=10), "mag", "tumble"),
        (still(10), "mag", "tumble"),
        (still(10), "thermal", "no temperature"),
        (Sensors(), "gyro", "never lay still"),
    ],
)
def test_poor_coverage_is_refused_with_what_is_missing(board, part, said):
    outcome = calibrate(spoilt(board), [part])
    assert not outcome.fits
    assert said in "".join(outcome.refused.values())


def test_a_patch_of_directions_is_refused_however_noisy():
    for seed in range(5):
        fields = np.random.default_rng(seed).normal([20, 0, 45], [3, 3, 0.3], (2000, 3))
        assert "mag" in calibrate(Sensors(mag=stream(MAG, t_s=np.arange(2000), field_ut=fields))).refused


def test_a_steady_turn_is_no_gyro_offset():
    board = still(30)
    board.imu["gyro_rad_s"][1000:2000, 2] += 0.5
    assert calibrate(board).calibration.gyro.offset == pytest.approx([0, 0, 0], abs=1e-4)


def test_a_few_wild_magnetometer_samples_do_not_bend_the_fit():
    board = spoilt(tumbled(20))
    board.mag["field_ut"][::400] = [4000, -4000, 4000]
    assert calibrate(board, ["mag"]).calibration.mag.offset == pytest.approx([30, -40, 10], abs=0.1)


def warming(board, start_c, end_c):
    board.imu["temperature_c"] = temperature_c = np.linspace(start_c, end_c, len(board.imu))
    board.imu["gyro_rad_s"] += np.outer(temperature_c, [4e-4, 0, -2e-4]) + np.outer(temperature_c**2, [0, 5e-6, 0])
    board.imu["accel_m_s2"] += np.outer(temperature_c, [0, 0.003, 0.005])
    return board


def test_a_warm_up_and_then_poses_make_one_calibration():
    curve = calibrate(warming(spoilt(still(200, 50)), 5, 40), ["thermal"]).calibration
    both = calibrate(warming(spoilt(tumbled(20)), 30, 33), base=curve).calibration
    cold = both.apply(warming(spoilt(still(20, seed=2)), 10, 10)).imu
    assert cold["gyro_rad_s"].mean(axis=0) == pytest.approx([0, 0, 0], abs=1e-4)
    assert cold["accel_m_s2"].mean(axis=0) == pytest.approx([0, 0, -G], abs=0.005)
    assert "8 °C is needed" in calibrate(warming(still(20), 20, 23), ["thermal"]).refused["gyro thermal"]


def test_the_command_writes_what_it_can_and_nothing_if_a_named_part_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = saved(spoilt(still(10)), tmp_path / "still.csv")
    refused = cli("bench", "calibrate", log, "--only", "accel")
    assert (refused.status, (tmp_path / "calibration.toml").exists()) == (3, False)
    done = cli("bench", "calibrate", log, "--board", "A7", "--json")
    assert (done.status, list(done.json["fits"])) == (0, ["gyro offset"])
    assert read_calibration(tmp_path / "calibration.toml").board == "A7"
    assert "--out" in cli("bench", "calibrate", log).err


@pytest.mark.parametrize("command", ["replay", "live"])
def test_live_and_replay_apply_the_file(cli, tmp_path, command):
    file, out = tmp_path / "calibration.toml", tmp_path / "solution.csv"
    assert (
        cli("bench", "calibrate", saved(spoilt(turned(QUARTER_TURNS)), tmp_path / "a.csv"), "--out", file).status == 0
    )
    log = saved(Sensors(imu=spoilt(still(3)).imu), tmp_path / "level.csv")
    tilts_deg = []
    for flags in ([], ["--calibration", file]):
        assert (
            cli(command, log, "--out", out, *flags, *["--headless", "--speed", 100] * (command == "live")).status == 0
        )
        tilts_deg.append(np.hypot(*pd.read_csv(out)[["roll_deg", "pitch_deg"]].iloc[-1]))
    assert tilts_deg[0] > 2
    assert tilts_deg[1] < 0.1


@pytest.fixture
def published(data):
    return {each["name"]: each["reference"] for each in json.loads((data / "bench/manifest.json").read_text())["files"]}


def test_real_six_faces_and_full_turns_match_the_published_scales(data, published):
    rows = pd.read_csv(data / "bench/ferraris_six_faces.csv.gz").iloc[:, 2:].to_numpy()
    imu = stream(IMU, t_s=np.arange(len(rows)) / 204.8, accel_m_s2=rows[:, :3], gyro_rad_s=rows[:, 3:])
    found = calibrate(Sensors(imu=imu), gravity_m_s2=9.81, full_turns=True).calibration
    theirs = published["ferraris_six_faces.csv.gz"]
    assert sensitivities(found.accel) == pytest.approx(np.diag(theirs["K_a"]), rel=0.002)
    assert np.radians(sensitivities(found.gyro)) == pytest.approx(np.diag(theirs["K_g"]), rel=0.002)


def test_real_free_poses_match_the_published_scales(data, published):
    accel, gyro = (np.loadtxt(data / f"bench/multiposition_xsens_{name}.txt.gz") for name in ("acc", "gyro"))
    imu = stream(IMU, t_s=accel[:, 0], accel_m_s2=accel[:, 1:], gyro_rad_s=gyro[:, 1:])
    theirs = published["multiposition_xsens_acc.txt.gz"]
    found = calibrate(Sensors(imu=imu), gravity_m_s2=theirs["gravity_m_s2"]).calibration
    assert 1 / sensitivities(found.accel) == pytest.approx(theirs["accel"]["scale"], rel=0.002)
    assert 1 / sensitivities(found.gyro) == pytest.approx(theirs["gyro"]["scale"], rel=0.002)


def test_real_tumbles_leave_no_more_residual_than_the_references(data, published):
    tumbles = {
        "mag_tumble_hmc5883l.csv.gz": 100 * pd.read_csv(data / "bench/mag_tumble_hmc5883l.csv.gz").to_numpy()[:, 1:],
        "mag_tumble_fxos8700.txt": np.loadtxt(data / "bench/mag_tumble_fxos8700.txt"),
    }
    for name, fields in tumbles.items():
        found = calibrate(Sensors(mag=stream(MAG, t_s=np.arange(len(fields)), field_ut=fields))).calibration.mag
        strengths = np.linalg.norm(found.apply(fields), axis=1)
        assert round(100 * strengths.std() / strengths.mean(), 2) <= published[name]["norm_sd_percent_calibrated"]
