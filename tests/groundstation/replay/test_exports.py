"""Each export, read back by a library that did not write it."""

import html
import json
from collections import defaultdict
from dataclasses import replace

import fastkml
import fastparquet
import numpy as np
import pandas as pd
import pytest
import small_mcap
from pytest import approx

from firmware_bridge.errors import InputError
from groundstation.navigation.solution import COLUMNS, INNER_COLUMNS, Solution
from groundstation.replay.exports.formats import export


def read_csv(path):
    return pd.read_csv(path, dtype=object).astype(float)  # before pandas 3.1, its parser loses the last digits


def read_parquet(path):
    with path.open("rb") as file:
        return fastparquet.ParquetFile(file).to_pandas()


def read_mcap(path):
    topics = defaultdict(list)
    with path.open("rb") as file:
        for schema, channel, message in small_mcap.read_message(file, validate_crc=True):
            values = json.loads(bytes(message.data))
            assert values.keys() <= json.loads(bytes(schema.data))["properties"].keys()
            topics[channel.topic].append(values | {"log_time": message.log_time})
    return {topic: pd.DataFrame(rows) for topic, rows in topics.items()}


@pytest.mark.parametrize(("name", "read"), [("a.csv", read_csv), ("a.CSV.gz", read_csv), ("a.parquet", read_parquet)])
def test_tables_hold_every_value_exactly(analysis, tmp_path, name, read):
    export(tmp_path / name, analysis, inner=True)
    table = read(tmp_path / name)
    assert list(table) == [*COLUMNS, *INNER_COLUMNS]
    for column in table:
        np.testing.assert_array_equal(table[column], analysis.solution[column])


def test_parquet_carries_the_findings(analysis, tmp_path):
    export(tmp_path / "a.parquet", analysis)
    with (tmp_path / "a.parquet").open("rb") as file:
        [finding] = json.loads(fastparquet.ParquetFile(file).key_value_metadata["groundstation.findings"])
    assert finding["message"] == analysis.findings[0].message


def test_kml_draws_both_tracks_and_pins_each_finding_as_text(analysis, tmp_path):
    export(tmp_path / "a.kml", analysis)
    ours, autopilots, pin = fastkml.KML.parse(tmp_path / "a.kml", validate=True).features[0].features
    assert (ours.name, autopilots.name, pin.name) == ("groundstation", "autopilot", "40.0 s: autopilot_alarm")
    lon_deg, lat_deg, alt_m = np.array(next(iter(ours.geometry.geoms)).coords).T
    assert (lon_deg.max(), lat_deg.max(), alt_m.max()) == approx((8, analysis.solution["lat_deg"].max(), 120), abs=1e-6)
    assert pin.geometry.y == approx(analysis.solution["lat_deg"][2000], abs=1e-5)
    assert "<" not in pin.description
    assert "</script><img" in html.unescape(pin.description)


def test_kml_without_a_position_is_refused_and_leaves_no_file(analysis, tmp_path):
    with pytest.raises(InputError, match="no position"):
        export(tmp_path / "a.kml", replace(analysis, solution=Solution.of(t_s=np.arange(3.0))))
    assert not list(tmp_path.iterdir())


def test_mcap_holds_the_solution_the_streams_and_the_findings(analysis, tmp_path):
    export(tmp_path / "a.mcap", analysis)
    topics = read_mcap(tmp_path / "a.mcap")
    for column in COLUMNS:
        np.testing.assert_array_equal(topics["/solution"][column], analysis.solution[column])
    assert topics["/solution"].log_time.to_numpy() == approx(1e9 * analysis.solution["t_s"], abs=1)
    np.testing.assert_array_equal(topics["/sensors/imu"].accel_m_s2_z, analysis.recording.imu["accel_m_s2"][:, 2])
    assert topics["/autopilot/attitude"].roll_deg.to_numpy() == approx(analysis.solution["roll_deg"][::5])
    assert topics["/location"].altitude.max() == approx(120)
    assert topics["/findings"][["level", "timestamp"]].to_numpy().tolist() == [[3, {"sec": 40, "nsec": 0}]]


def test_mcap_shifts_a_clock_that_starts_below_zero(analysis, tmp_path):
    early = replace(
        analysis, recording=type(analysis.recording)(), findings=[], solution=Solution.of(t_s=np.array([-2.0, 1.0]))
    )
    export(tmp_path / "a.mcap", early)
    assert read_mcap(tmp_path / "a.mcap")["/solution"].to_dict("list") == {"t_s": [-2, 1], "log_time": [0, 3 * 10**9]}
