import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.linalg import expm

from groundstation.jobs import Workers
from groundstation.studies.vertical.experiment import Case, run_experiment, statistics_of
from groundstation.studies.vertical.filters import FILTERS, run_filter, tuned_filter
from groundstation.studies.vertical.flight import fly
from groundstation.studies.vertical.settings import VerticalStudy, read_vertical_study
from hil.sensors.barometer import BarometerModel
from hil.world.atmosphere import Weather
from hil.world.terrain import Terrain
from hil.world.wind import Wind

PAPER = VerticalStudy(passive_truth="programme")
LEVEL, MANOEUVRES, LANDING = map(PAPER.route, range(3))
SHORT = "routes = [{height_m = 300, speed_m_s = 70, duration_s = 30, lead_in_s = 10}]\n"


def height_errors_m(study, route, number, seed=1, tuned_for=None):
    flown = fly(study, route, Wind(), (seed,))
    tape, _ = run_filter(tuned_filter(number, tuned_for or study, route), flown.accel_up_m_s2, flown.readings)
    return (tape["estimate"][:, 0] + flown.motion["position_ned_m"][:, 2])[2001:]


@pytest.fixture(scope="module")
def level_flight():
    return fly(PAPER, LEVEL, Wind(), (1,))


@pytest.mark.parametrize(
    ("number", "variance_m2", "gains"),
    [(1, 599, (6.246e-3, 1.956e-4, -4.07e-7)), (2, 5777, (3.640e-3, 6.637e-5, -1.31e-7))],
)
def test_the_steady_gains(number, variance_m2, gains):
    tuned, route = tuned_filter(number, PAPER, LEVEL), replace(LEVEL, duration_s=4000)
    flown = fly(PAPER, route, Wind(), (1,))
    tape, _ = run_filter(tuned, flown.accel_up_m_s2, flown.readings)
    assert (tuned.baro_variance_m2, tuned.gnss_height_variance_m2)[number - 1] == pytest.approx(variance_m2, rel=1e-3)
    assert tape["covariance"][-1, :, 0] / variance_m2 == pytest.approx(gains, rel=3e-3)


@pytest.mark.parametrize(("number", "sigmas"), [(1, (1.93, 0.084)), (2, (4.59, 0.115)), (3, (1.34, 0.068))])
def test_the_filters_own_sigmas(number, sigmas, level_flight):
    tape, _ = run_filter(tuned_filter(number, PAPER, LEVEL), level_flight.accel_up_m_s2, level_flight.readings)
    assert np.sqrt(np.diag(tape["covariance"][-1])[:2]) == pytest.approx(sigmas, rel=0.015)


def textbook_combined_filter(accel_up_m_s2, readings):
    """Nine error states with feedback, Van Loan's matrices, Joseph's update, and then Rauch-Tung-Striebel."""
    sigmas, times_s = np.array([2e-4, 12, 0.3, 1.665, 0, 5]), np.array([200, 2, 2, 10, np.inf, 5])
    f = np.diag([0, 0, 0, *(-1 / times_s)])
    f[0, 1] = f[1, 2] = f[1, 3] = 1
    van_loan = expm(0.1 * np.block([[-f, np.diag([0, 2e-4, 1e-9, *(2 * sigmas**2 / times_s)])], [0 * f, f.T]]))
    phi = van_loan[9:, 9:].T
    p = np.diag([2.4, 0.1, 0.0015, 2e-4, 12, 0.3, 1.665, 0.005 / 3**0.5, 5]) ** 2
    x, unit, history = np.zeros(9), np.eye(9), []
    height, climb, bias = readings["baro_height_m"][0], readings["start_climb_m_s"][0], 0
    for z, accels in zip(readings[1:], accel_up_m_s2.reshape(-1, 5), strict=True):
        for accel in accels - bias:
            height, climb = height + climb * 0.02 + accel * 0.02**2 / 2, climb + accel * 0.02
        x = before = phi @ x
        p = predicted = phi @ p @ phi.T + phi @ van_loan[:9, 9:]
        for difference, h, r in [
            (height - z["gnss_height_m"], unit[0] - unit[4], 16),
            (climb - z["gnss_climb_m_s"], unit[1] - unit[5], 0.04),
            (height - z["baro_height_m"], unit[0] - unit[6], 44.4),
            (height - z["range_m"] - z["map_height_m"], unit[0] - z["range_m"] * unit[7] - unit[8], 4.869),
        ]:
            gain = p @ h / (h @ p @ h + r)
            x, kept = x + gain * (difference - h @ x), unit - np.outer(gain, h)
            p = kept @ p @ kept.T + r * np.outer(gain, gain)
        height, climb, bias = height - x[0], climb - x[1], bias + x[2]
        history.append((height, predicted, p, x - before))
        x = np.r_[0, 0, 0, x[3:]]
    shifts = [np.zeros(9)]
    for (_, _, p, _), (_, predicted, _, correction) in zip(history[-2::-1], history[:0:-1], strict=True):
        shifts.append(p @ phi.T @ np.linalg.solve(predicted, shifts[-1] + correction))
    heights = np.array([each[0] for each in history])
    return heights, heights - np.array(shifts)[::-1, 0]


def test_the_combined_filter_and_its_smoother_equal_the_textbooks(level_flight):
    accel, readings = level_flight.accel_up_m_s2[:3000], level_flight.readings[:601]
    tape, smoothed = run_filter(tuned_filter(3, PAPER, LEVEL), accel, readings)
    expected = textbook_combined_filter(accel, readings)
    assert tape["estimate"][1:, 0] == pytest.approx(expected[0], abs=2e-3)
    assert smoothed[1:, 0] == pytest.approx(expected[1], abs=2e-3)


@pytest.mark.parametrize(("number", "mean_m", "sigma_m"), [(1, 0.295, 0.111), (2, 0, 0), (3, 0.247, 0.073)])
def test_without_errors_only_the_lags_show(number, mean_m, sigma_m):
    clean = PAPER.without_errors()
    for route in (LEVEL, MANOEUVRES):
        assert np.abs(height_errors_m(clean, route, number, tuned_for=PAPER)).max() < 1e-6
    errors_m = height_errors_m(clean, LANDING, number, tuned_for=PAPER)
    assert (errors_m.mean(), errors_m.std()) == pytest.approx((mean_m, sigma_m), abs=0.002)


def test_level_flight_gives_the_papers_sigmas_and_ranking():
    statistics = run_experiment(VerticalStudy(routes=("level",)), 4, 1, Workers(1)).statistics

    def figures(mode, error, wind=False, smoothed=False, name="sigma"):
        return [getattr(statistics[Case(mode, True, wind, smoothed, 1, number)][error], name) for number in FILTERS]

    assert figures("passive", "height") == pytest.approx([1.65, 4.36, 1.30], rel=0.2)
    assert figures("passive", "height", name="mean") == pytest.approx([0, 8.1, 0.6], abs=1.3)
    assert figures("passive", "vertical_speed") == pytest.approx([0.077, 0.110, 0.066], rel=0.2)
    assert figures("passive", "height", smoothed=True) == pytest.approx([0.92, 2.09, 0.79], rel=0.25)
    assert figures("active", "height_control") == pytest.approx([1.82, 4.59, 1.40], rel=0.2)
    assert figures("active", "vertical_speed_control") == pytest.approx([0.109, 0.289, 0.133], rel=0.15)
    assert figures("active", "vertical_speed_control", wind=True) == pytest.approx([0.74, 0.79, 0.75], rel=0.06)


def test_the_papers_weather_would_swamp_the_barometric_filters():
    stormy = replace(PAPER, weather=Weather(temperature_sigma_k=10, lapse_sigma_k_m=0.001, pressure_sigma_pa=1733))
    sigmas_m = [height_errors_m(stormy, LEVEL, number).std() for number in FILTERS]
    assert min(sigmas_m[0], sigmas_m[2]) > 50 and sigmas_m[1] < 7


def test_the_map_takes_the_hills_out_of_the_radio_height():
    flat, hilly = (replace(PAPER, terrain=Terrain(hill_height_m=top_m, map_sigma_m=0.5)) for top_m in (0, 300))
    assert fly(hilly, LEVEL, Wind(), (1,)).readings["range_m"].std() > 100
    assert height_errors_m(hilly, LEVEL, 3).std() == pytest.approx(height_errors_m(flat, LEVEL, 3).std(), rel=0.3)


def test_a_slowly_drifting_barometer_is_followed_and_not_distrusted():
    drifting = replace(
        PAPER.sensors, baro=BarometerModel(slow_sigma_pa=4, slow_time_s=200, errors_as_at_sea_level=True)
    )
    assert height_errors_m(replace(PAPER, sensors=drifting), LEVEL, 1).std() < 1.5 * 4 / 12


def test_the_statistics_of_a_known_series():
    assert statistics_of(np.array([0, 0, 0.9, 1.1, 23.9, 25, 12, 17.1])) == pytest.approx(
        (10, 104.33, 104.33**0.5, 204.33**0.5, 3 / 8, 1 / 8)
    )


def test_a_setup_changes_only_what_it_names(tmp_path):
    (tmp_path / "mine.toml").write_text("[baro]\nnoise_pa = 3")
    text = "[sensors]\nbaro = 'mine.toml'\ngnss.drift_time_s = 10\n"
    text += "[wind]\nprofile_exponent = 0.1\n[terrain]\nhill_height_m = 9"
    (tmp_path / "setup.toml").write_text(text)
    study = read_vertical_study(tmp_path / "setup.toml")
    assert (study.sensors.baro.noise_pa, study.sensors.baro.slow_sigma_pa) == (3, 0)
    assert (study.sensors.gnss.drift_time_s, study.sensors.gnss.vertical_drift_m) == (10, 12)
    assert (study.wind.steady_ned_m_s, study.terrain.map_sigma_m) == ((5, 2, -1), 5)


@pytest.fixture
def study(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "setup.toml").write_text(text)
        return cli("study", "vertical", "--setup", tmp_path / "setup.toml", *flags)

    return run


def test_a_better_barometer_gives_a_better_height(study):
    def sigma_m(text):
        rows = study(SHORT + text, "--runs", 5, "--jobs", 1, "--json").json["rows"]
        return next(row["height_sigma_m"] for row in rows if row["errors"] and row["filter"] == 1)

    assert sigma_m("sensors.baro = 'ms5611'") < sigma_m("") / 3


def test_a_sensor_file_is_never_overwritten(study, tmp_path):
    (tmp_path / "mine.toml").write_text("[baro]")
    assert "is also an input" in study("sensors.baro = 'mine.toml'", "--out", tmp_path / "mine.toml").err


def test_the_result_does_not_depend_on_the_workers(study):
    alone, shared = (study(SHORT, "--runs", 3, "--jobs", jobs, "--json").out for jobs in (1, 2))
    assert alone == shared != study(SHORT, "--runs", 3, "--jobs", 1, "--json", "--seed", 2).out


def test_every_case_has_a_row_with_the_papers_figure_where_it_has_one(study, tmp_path):
    outputs = ["--out", tmp_path / "table.csv", "--report", tmp_path / "report.html"]
    rows = study("routes = ['landing']", "--runs", 1, "--jobs", 1, "--json", *outputs).json["rows"]
    cases = {Case(*(row[key] for key in Case._fields)): row for row in rows}
    assert len(cases) == len((tmp_path / "table.csv").read_text().splitlines()) - 1 == 48
    assert cases[Case("passive", True, False, False, 1, 3)]["paper_height_sigma_m"] == 1.84
    assert cases[Case("active", False, False, False, 1, 2)]["paper_height_control_mean_m"] == -0.085
    assert "paper_height_sigma_m" not in cases[Case("active", True, False, False, 1, 1)]
    assert "dHu, active" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step_s = 0.2", "`step_s` = 0.2 is unstable"),
        ("routes = ['levle']", "did you mean `level`"),
        ("routes = []", "routes"),
        ("[sensors.baro]\nslow_sigma = 3", "did you mean `slow_sigma_pa`"),
        ("[sensors.gnss]\ndrift_time_s = 0", "gnss.drift_time_s"),
        ("sensors.range = 'none'", "sensors.range"),
        ("sensors.baro = 'rtk'", "no [baro] table"),
        ("sensors = 3", "sensors"),
        ("autopilot.pitch = 30", "`autopilot` gains"),
        ("airframe.mass_kg = 1e5", "airframe"),
        ("terrain.hill_height_m = 100", "route 3 runs into the hills"),
        ("sensors.gyro.bias = 0.1", "does not use `sensors.gyro`"),
        ("sensors.baro.rate_hz = 50", "steps_per_update"),
        ("version = 2", "upgrade"),
    ],
)
def test_a_wrong_setup_is_refused_by_name(study, text, message):
    outcome = study(text)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


@pytest.mark.skipif(sys.platform != "linux", reason="the workers are found through /proc")
def test_ctrl_c_leaves_no_worker_and_no_output(tmp_path):
    def members(group):
        """The number of threads in each of its live processes."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                state, _, its_group, *rest = stat.read_text().rpartition(")")[2].split()
            except OSError:
                continue
            found += [int(rest[14])] * (int(its_group) == group and state != "Z")
        return found

    def wait_until(condition):
        deadline_s = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline_s
            time.sleep(0.2)

    command = [
        sys.executable,
        "-m",
        "groundstation",
        "study",
        "vertical",
        "--jobs",
        "2",
        "--out",
        tmp_path / "table.csv",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            wait_until(lambda: sum(count > 1 for count in members(process.pid)) >= 3)  # itself and two started workers
            os.killpg(process.pid, signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    wait_until(lambda: not members(process.pid))
    assert process.returncode == 130 and not list(tmp_path.iterdir())
