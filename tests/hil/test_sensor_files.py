import pytest

from firmware_bridge.errors import InputError
from hil.sensors.models import PRESETS, SensorModels, load_sensor_models, write_sensor_models
from hil.sensors.parts import SensorParts
from hil.sensors.triad import TriadModel


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_written_and_read_back_whole(name, tmp_path):
    models = load_sensor_models(name)
    write_sensor_models(tmp_path / "copy.toml", models)
    assert models.description and load_sensor_models("copy.toml", tmp_path) == models


def test_a_file_keeps_the_figures_of_its_base_that_it_does_not_give(tmp_path):
    write_sensor_models(
        tmp_path / "mine.toml", SensorModels(base="icm42688p", gyro=TriadModel(noise_density=(1, 2, 3)))
    )
    models = SensorParts(imu="mine.toml", gnss="rtk", gnss_delay_s=0.3, mag="none").models(tmp_path)
    assert (models.gyro.noise_density, models.gyro.bias_instability, models.gyro.bias) == ((1, 2, 3), 2e-5, 0.005)
    assert (models.gnss.delay_s, models.gnss.satellites, models.mag) == (0.3, 26, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[gyro]\nnoise_densty = 1", "unknown key `noise_densty` in `gyro`; did you mean `noise_density`"),
        ("[gyro]\nbias = -1", "gyro.bias"),
        ("[gyro]\nbias = inf", "gyro.bias"),
        ("[gyro]\nbias = [1, nan, 1]", r"gyro.bias\[1\]"),
        ("[gyro]\nbias = [1, 2]", "gyro.bias"),
        ("[range]\nshortest_m = 5\nlongest_m = 4", "shortest_m"),
        ("base = 'icm42688'", "did you mean `icm42688p`"),
        ("base = 3", "base"),
        ("version = 2\n[sonar]", "upgrade"),
        ("[baro]", r"no \[gyro\] table"),
    ],
)
def test_a_wrong_file_is_refused_by_name(text, message, tmp_path):
    (tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        SensorParts(imu="wrong.toml").models(tmp_path)


@pytest.mark.parametrize(
    ("imu", "message"), [("bmi27", "did you mean `bmi270`"), ("lost.toml", "cannot read"), ("none", "needs an `imu`")]
)
def test_a_part_that_is_not_there_is_refused(imu, message):
    with pytest.raises(InputError, match=message):
        SensorParts(imu=imu).models()
