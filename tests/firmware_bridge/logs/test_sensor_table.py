import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge import read_log
from firmware_bridge.logs import sensor_table
from firmware_bridge.logs.sensor_table import COLUMNS, write_sensor_table
from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, Installation, Sensors, stream


def assert_same_to_the_navigator(ours, theirs):
    """Equal values, and each sample is first used at the same IMU sample."""
    for (_, rows), (_, expected) in zip(ours.items(), theirs.items(), strict=True):
        for field in set(rows.dtype.names) - {"arrival_s"}:
            np.testing.assert_array_equal(rows[field], expected[field], err_msg=field)
        if "arrival_s" in rows.dtype.names:
            first_use = [np.searchsorted(ours.imu["t_s"], each["arrival_s"], "right") for each in (rows, expected)]
            np.testing.assert_array_equal(*first_use)


def made_up_sensors(seed):
    random = np.random.default_rng(seed)

    def times(count, late_s):
        t_s = np.sort(random.choice(200, count, replace=False)) / 100
        return {"t_s": t_s, "arrival_s": np.maximum.accumulate(t_s + random.choice([0, late_s], count))}

    def noise(*shape):
        return random.normal(size=shape)

    imu = {"gyro_rad_s": noise(90, 3), "accel_m_s2": noise(90, 3), "temperature_c": noise(90), "clipped": noise(90) > 1}
    return Sensors(
        imu=stream(IMU, t_s=times(90, 0)["t_s"], **imu),
        gnss=stream(GNSS, **times(9, 0.15), lat_deg=47 + noise(9), lon_deg=noise(9), alt_m=noise(9), satellites=9),
        baro=stream(BARO, **times(70, 0.004), pressure_pa=9e4 + noise(70), temperature_c=noise(70)),
        mag=stream(MAG, **times(120, 0.03), field_ut=40 + noise(120, 3)),
    )


@given(seed=st.integers(0, 1000))
def test_a_table_gives_back_all_that_the_navigator_is_given(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(sensor_table, "_BLOCK_SAMPLES", 40)
    recording = Recording(made_up_sensors(seed), installation=Installation(0.11, (0.1, 0.0, -0.2), True))
    write_sensor_table(tmp_path / "sensors.csv", recording)
    back = read_log(tmp_path / "sensors.csv")
    assert_same_to_the_navigator(back.sensors, recording.sensors)
    assert back.installation == recording.installation
    assert back.warnings == []


def test_samples_of_one_instant_share_a_row_and_a_late_fix_keeps_its_place(tmp_path):
    sensors = Sensors(
        imu=stream(IMU, t_s=[1.0, 2.0, 3.0], gyro_rad_s=0, accel_m_s2=0),
        baro=stream(BARO, t_s=[2.0], pressure_pa=1e5),
        gnss=stream(GNSS, t_s=[1.5], arrival_s=[2.2], lat_deg=1, lon_deg=2, alt_m=3),
    )
    assert write_sensor_table(tmp_path / "sensors.csv.gz", Recording(sensors)) == 4
    table = pd.read_csv(tmp_path / "sensors.csv.gz")
    assert tuple(table) == COLUMNS
    assert list(table.t_s) == [1, 2, 1.5, 3]
    assert list(table.pressure_pa.notna()) == [False, True, False, False]
