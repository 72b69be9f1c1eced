from pathlib import Path

import numpy as np
import pandas as pd

MAPPING = Path(__file__).with_name("csv-mapping-1.toml")


def test_a_version_1_mapping_still_reads_raw_counts(cli, tmp_path):
    (tmp_path / "counts.txt").write_text("0 0 16000 8000 0 0 5\n0 0 16000 8000 0 0 10\n")
    assert cli("convert", tmp_path / "counts.txt", tmp_path / "table.csv", "--csv-map", MAPPING).status == 0
    row = pd.read_csv(tmp_path / "table.csv").iloc[0]
    np.testing.assert_allclose([row.t_s, row.gx_rad_s, row.az_m_s2], [0.005, np.radians(35), -0.976 * 9.80665])


def test_a_newer_mapping_is_refused(cli, tmp_path):
    (tmp_path / "new.toml").write_text("version = 2\n")
    assert "upgrade" in cli("info", MAPPING, "--csv-map", tmp_path / "new.toml").err
