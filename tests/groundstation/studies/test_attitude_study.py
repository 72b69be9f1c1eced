import csv
import math

import numpy as np
import pytest

from groundstation.jobs import Workers
from groundstation.navigation.rotation import quaternion_from_euler
from groundstation.studies.attitude.integration import METHODS, Turning, forward_euler_norms, integrate
from groundstation.studies.attitude.settings import AttitudeStudy
from groundstation.studies.attitude.table import Case, table_rows, tracks

THREE = METHODS[:3]


def peak_rad(method, amplitude, exact, step_s=0.01):
    truth = Turning.of_sines(amplitude, 10, step_s)
    return integrate(method, truth, truth.gyro_rad_s(exact))["error_rad"].max()


def test_euler_angles_give_the_known_quaternion():
    quaternion = quaternion_from_euler(np.radians([10, 20, 30]))
    assert quaternion == pytest.approx((0.95154852, 0.03813458, 0.18930786, 0.23929834), abs=1e-8)


@pytest.mark.parametrize(("amplitude", "peaks"), [(1, (0.125, 0.70, 0.26)), (10, (5.1, 7.1, 3.9))])
def test_the_sines_have_the_papers_peak_rates(amplitude, peaks):
    assert np.abs(Turning.of_sines(amplitude, 10, 0.01).rates_rad_s).max(axis=0)[[0, 2, 1]] == pytest.approx(
        peaks, rel=0.04
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("amplitude", "exact", "limit_rad", "order"),
    [(1, True, 1e-9, 4), (10, True, 3e-6, 4), (1, False, 2e-5, 2), (10, False, 5e-4, 2)],
)
def test_without_noise_each_method_has_its_accuracy_and_its_order(method, amplitude, exact, limit_rad, order):
    coarse, fine = peak_rad(method, amplitude, exact), peak_rad(method, amplitude, exact, 0.005)
    assert coarse < limit_rad
    assert coarse / fine == pytest.approx(2**order, rel=0.1)


def test_on_the_same_noise_the_three_methods_agree():
    for _, each_method in tracks(AttitudeStudy(), Case(10, 1, "sampled"), 1, range(5)):
        peaks_rad = [track["error_rad"].max() for track in each_method[:3]]
        assert min(peaks_rad) > 0.05 and np.ptp(peaks_rad) < 1e-5


def test_noise_gives_the_errors_of_its_random_walk():
    rows = table_rows(AttitudeStudy(amplitudes=(1.0,)), 60, 1, Workers(1))
    peaks_rad = {(row["method"], row["snr"]): row["peak_error_rad"] for row in rows}
    assert (peaks_rad["quaternion", 1], peaks_rad["quaternion", 10]) == pytest.approx((0.261, 0.083), rel=0.12)
    assert peaks_rad["separate", 1] == pytest.approx(peaks_rad["quaternion", 1], rel=1e-4)
    assert peaks_rad["quaternion", 1] / peaks_rad["oracle", 1] == pytest.approx(1.03, abs=0.03)


def test_only_the_euler_angles_fail_in_a_loop_and_they_are_flagged():
    truth = Turning.steady((0, 1, 0.001), 3, 0.01)
    ends = [integrate(method, truth, truth.gyro_rad_s(exact=True))[-1] for method in THREE]
    assert [end["error_rad"] for end in ends] == pytest.approx([1.4e-2, 2.5e-10, 1.6e-11], rel=0.03, abs=0)
    assert [end["singular"] for end in ends] == [True, False, False]


def rk4_norms(squared_start, rate_rad_s, gain_per_s, duration_s):
    truth = Turning.steady((rate_rad_s, 0, 0), duration_s, 0.01)
    start = np.array([math.sqrt(squared_start), 0, 0, 0])
    return integrate("quaternion", truth, truth.gyro_rad_s(exact=True), gain_per_s, start)


def test_the_norm_follows_the_logistic_curve_and_the_attitude_is_left_alone():
    track = rk4_norms(1.21, 1, 0.5, 5)
    assert track["squared_norm"][[100, 500]] == pytest.approx([1.068201, 1.001171], abs=1e-6)
    assert track["squared_norm"] == pytest.approx(1 / (1 + (1 / 1.21 - 1) * np.exp(-np.arange(501) / 100)), abs=1e-9)
    assert track["error_rad"].max() < 1e-9


@pytest.mark.parametrize(("gain_per_s", "excess"), [(0.5, 0.0025), (0.0, 0.284)])
def test_forward_euler_stretches_the_quaternion_unless_corrected(gain_per_s, excess):
    assert forward_euler_norms(1.0, 1.0, gain_per_s, 0.01, 10_000)[-1] - 1 == pytest.approx(excess, rel=1e-3)


def test_the_correction_is_stable_up_to_each_schemes_limit():
    euler = [abs(forward_euler_norms(1.01, 0.0, gain, 0.01, 1000)[-1] - 1) < 1e-9 for gain in (95.0, 105.0)]
    rk4 = [abs(rk4_norms(1.01, 0, gain, 10)["squared_norm"][-1] - 1) < 1e-9 for gain in (135.0, 145.0)]
    assert euler == rk4 == [True, False]


def test_the_command_gives_json_csv_and_a_report(cli, tmp_path):
    table, report = tmp_path / "table.csv", tmp_path / "report.html"
    answer = cli("study", "attitude", "--runs", 2, "--jobs", 1, "--json", "--out", table, "--report", report).json
    rows = {(row["method"], row["amplitude"], row["snr"], row["rates"]): row for row in answer["rows"]}
    assert len(rows) == len(answer["rows"]) == 40
    assert [rows[method, 1, None, "exact"]["paper_peak_error_rad"] for method in THREE] == [2e-3, 4e-4, 4e-2]
    assert [rows[method, 10, 1, "sampled"]["paper_peak_error_rad"] for method in THREE] == [3, 0.75, 3]
    wrong = [row["final_error_rad"] for row in answer["cases"] if row["case"] == "wrong_start"]
    assert wrong == pytest.approx([math.radians(math.hypot(2, 1, 5))] * 4, rel=0.01)
    with table.open() as file:
        assert [float(row["peak_error_rad"]) for row in csv.DictReader(file)] == [
            row["peak_error_rad"] for row in answer["rows"]
        ]
    assert "The norm, with and without correction" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("norm_gain_per_s = 60", "norm_gain_per_s = 60 is unstable"),
        ("norm_gain_per_s = -1", "norm_gain_per_s"),
        ("amplitude = 3", "did you mean `amplitudes`"),
        ("snrs = [0]", "snrs"),
        ("snrs = [2, 2]", "twice"),
    ],
)
def test_a_wrong_setup_is_refused_by_name(cli, tmp_path, text, message):
    (tmp_path / "setup.toml").write_text(text)
    outcome = cli("study", "attitude", "--setup", tmp_path / "setup.toml")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
