import tomllib

import allantools
import numpy as np
import pandas as pd
import pytest

from firmware_bridge.logs.sensor_table import write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.toml_files import read_toml
from groundstation.bench.allan.analysis import analyse_noise, noise_of
from groundstation.navigation.settings import NavigatorSettings
from hil.emulator import Emulator
from hil.scenarios.scenario import Scenario
from hil.sensors.parts import SensorParts
from hil.vehicles.rate_table import Rest
from tests.groundstation.bench.boards import ACCEL_DENSITY, GYRO_DENSITY, still, turned


def samples(duration_s, density, walk=0.0, rate_hz=10, seed=0):
    white, steps = np.random.default_rng(seed).normal(size=(2, duration_s * rate_hz, 3))
    return white * density * rate_hz**0.5 + steps.cumsum(axis=0) * walk / rate_hz**0.5


def saved(sensors, folder):
    write_sensor_table(folder / "still.csv", Recording(sensors))
    return folder / "still.csv"


def assert_equal_to_allantools(rows, rate_hz):
    for column, axis in zip(rows.T, noise_of(rows, rate_hz).values(), strict=True):
        _, theirs, *_ = allantools.oadev(column, rate=rate_hz, data_type="freq", taus=axis.tau_s + 1e-9)
        assert axis.adev == pytest.approx(theirs, rel=1e-6)


def test_the_deviation_is_that_of_allantools():
    assert_equal_to_allantools(samples(500, 1e-3, 1e-4) + 9.81, 10)


def test_the_deviation_of_a_real_sensor_is_that_of_allantools(data):
    rows = pd.read_csv(data / "bench/static_adis16405.csv.gz").to_numpy()
    assert_equal_to_allantools(rows[:, [1, 3, 6]], 100)


def test_white_noise_and_random_walk_are_recovered():
    for axis in noise_of(samples(20_000, 1e-4, 1e-5), 10).values():
        assert axis.noise_density == pytest.approx(1e-4, rel=0.02)
        assert axis.bias_random_walk == pytest.approx(1e-5, rel=0.15)
        assert axis.bias_instability == pytest.approx(np.sqrt(2 * 1e-4 * 1e-5 / np.sqrt(3)) / 0.664, rel=0.06)


def test_the_bounds_hold_the_truth_95_times_in_100_and_white_noise_shows_no_other_term():
    axes = [axis for seed in range(60) for axis in noise_of(samples(300, 1.0, seed=seed), 10).values()]
    inside = [(axis.adev_low < axis.tau_s**-0.5) & (axis.tau_s**-0.5 < axis.adev_high) for axis in axes]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)
    assert not any(axis.bias_instability or axis.bias_random_walk for axis in axes)


def test_three_seconds_give_the_noise_density_and_the_time_that_the_rest_needs(cli, tmp_path):
    done = cli("bench", "allan", saved(still(3, 200), tmp_path), "--json", "--kalibr", tmp_path / "imu.yaml")
    gyro = done.json["gyro"]["x"]
    assert done.status == 0
    assert gyro["noise_density"] == pytest.approx(GYRO_DENSITY, rel=0.2)
    assert (gyro["bias_instability"], gyro["bias_random_walk"]) == (None, None)
    assert "gyro bias random walk (x, y, z) is not measured: record for about 3 h" in done.json["warnings"]
    assert (tmp_path / "imu.yaml").read_text().count("not measured: an upper bound") == 2


def test_too_little_for_any_term_exports_nothing(cli, tmp_path):
    done = cli("bench", "allan", saved(still(0.5), tmp_path), "--kalibr", tmp_path / "imu.yaml")
    assert done.status == 3
    assert not (tmp_path / "imu.yaml").exists()
    assert cli("bench", "allan", saved(still(0.03), tmp_path)).status == 2


def test_movement_gaps_and_a_stuck_axis_are_warned_of():
    board = turned([("x", 10)] * 3, first_s=6)
    board.imu["accel_m_s2"][:, 0] = 0.1
    noise = analyse_noise(Recording(type(board)(imu=np.delete(board.imu, slice(300, 310)))))
    for words in ("accel x never changes", "10 samples are missing", "include that movement"):
        assert any(words in warning for warning in noise.warnings)


def test_the_handling_at_either_end_of_a_recording_is_left_out():
    board = turned([("x", 90), ("y", 90)], first_s=1, hold_s=60)
    noise = analyse_noise(Recording(board.between(0, 70)))
    assert noise.worst("gyro", "noise_density") == pytest.approx(GYRO_DENSITY, rel=0.1)
    assert 50 < noise.duration_s < 60
    assert noise.warnings[0].startswith("the board was handled: only its longest rest is used")


def test_the_exports_are_read_by_the_emulator_and_the_navigator(cli, tmp_path):
    board = still(4000, 10)
    board.imu["gyro_rad_s"] += samples(4000, 0, 3e-5)
    model, settings, kalibr, page = (tmp_path / name for name in ("m.toml", "s.toml", "imu.yaml", "allan.html"))
    flags = ["--sensor-model", model, "--navigator-settings", settings, "--kalibr", kalibr, "--report", page]
    assert cli("bench", "allan", saved(board, tmp_path), *flags).status == 0

    scenario = Scenario(vehicle=Rest(), sensors=SensorParts(imu=str(model), imu_rate_hz=50))
    again = analyse_noise(Recording(Emulator(scenario, duration_s=1000).advance(np.inf).sensors))
    assert again.worst("accel", "noise_density") == pytest.approx(ACCEL_DENSITY, rel=0.05)
    assert again.worst("gyro", "bias_random_walk") == pytest.approx(3e-5, rel=0.3)
    assert read_toml(settings, NavigatorSettings).imu.gyro_noise_rad_s_rthz == pytest.approx(GYRO_DENSITY, rel=0.05)
    assert "accel_bias_walk_m_s2_rts" not in tomllib.loads(settings.read_text())["imu"]
    keys = dict(line.split()[:2] for line in kalibr.read_text().splitlines())
    assert float(keys["gyroscope_random_walk:"]) == pytest.approx(3e-5, rel=0.2)
    assert float(keys["update_rate:"]) == 10
    assert "Allan deviation: gyro" in page.read_text(encoding="utf-8")
