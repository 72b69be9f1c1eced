import numpy as np
import pandas as pd
import pytest

import groundstation
from firmware_bridge import read_log
from tests.firmware_bridge.logs.made_up_logs import even_stamps_us, ulog_flight


@pytest.mark.parametrize("name", ["px4-quad-1.15-fast-crash.ulg", "ardupilot-copter-4.5-rangefinder.bin"])
def test_a_converted_log_navigates_to_the_very_same_solution(cli, data, tmp_path, name):
    assert cli("convert", data / "logs" / name, tmp_path / "table.csv").status == 0
    direct, converted = (
        groundstation.navigate(read_log(path)) for path in (data / "logs" / name, tmp_path / "table.csv")
    )
    for column in ("t_s", "qw", "yaw_deg", "lat_deg", "height_m", "sigma_horizontal_m"):
        np.testing.assert_array_equal(converted[column], direct[column])


@pytest.mark.parametrize("out", ["one.ulg", "two.ulg", "table.parquet"])
def test_no_log_is_written_over(cli, tmp_path, out):
    log = ulog_flight(even_stamps_us(20))
    logs = [log.save(tmp_path / name) for name in ("one.ulg", "two.ulg")]
    assert cli("convert", logs[0], tmp_path / out).status == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [log.data] * 2


def test_the_flags_that_a_refusal_names_complete_the_file(cli, tmp_path):
    (tmp_path / "mine.txt").write_text("10 180 0 0 0 0 1\n20 180 0 0 0 0 1\n")
    arguments = ["convert", tmp_path / "mine.txt", tmp_path / "table.csv"]
    assert "--csv-columns gyro=X,Y,Z" in cli(*arguments).err
    for quantity, columns, unit in [("time", "1", "ms"), ("gyro", "2,3,4", "dps"), ("accel", "5,6,7", "g")]:
        arguments += ["--csv-columns", f"{quantity}={columns}", "--csv-unit", f"{quantity}={unit}"]
    assert cli(*arguments, "--csv-axes", "flu", "--json").json["rows"] == 2
    row = pd.read_csv(tmp_path / "table.csv").iloc[1]
    assert [row.t_s, row.gx_rad_s, row.az_m_s2] == pytest.approx([0.02, np.pi, -9.80665])


@pytest.mark.parametrize("flags", [["--csv-unit", "gyros=dps"], ["--csv-rate", "0"], ["--csv-columns", "time=0"]])
def test_a_wrong_flag_is_one_line(cli, tmp_path, flags):
    outcome = cli("convert", ulog_flight(even_stamps_us(20)).save(tmp_path / "a.ulg"), tmp_path / "a.csv", *flags)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
