import tomllib
from pathlib import Path

import msgspec

from hil.sensors.models import load_sensor_models

SAMPLE = Path(__file__).with_name("sensors-1.toml")


def test_version_1_opens_whole():
    models = msgspec.json.decode(msgspec.json.encode(load_sensor_models(str(SAMPLE))))
    tables = {name: table for name, table in tomllib.loads(SAMPLE.read_text()).items() if isinstance(table, dict)}
    assert list(tables) == ["gyro", "accel", "temperature", "mag", "baro", "gnss", "range"]
    for name, table in tables.items():
        assert {key: models[name][key] for key in table} == table
    assert models["gyro"]["noise_density"] == [8e-5, 9e-5, 1e-4]
