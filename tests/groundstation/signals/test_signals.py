import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.errors import InputError
from firmware_bridge.onboard import ATTITUDE, Onboard
from firmware_bridge.recording import Recording
from firmware_bridge.samples import BARO, Sensors, stream
from groundstation.navigation.solution import Solution
from groundstation.signals import tabulate
from groundstation.signals.flight import Flight
from groundstation.signals.reading import angles_less_ours_deg, reading_at
from groundstation.signals.signal import Signal
from groundstation.signals.spectra import spectra_of
from groundstation.signals.table import Table


def yawing(t_s, rate_deg_s, start_deg=0.0):
    return Rotation.from_euler("z", (start_deg + rate_deg_s * t_s)[:, None], degrees=True).as_quat(scalar_first=True)


def solution_of(t_s, quaternions, **columns):
    return Solution.of(t_s=t_s, **dict(zip(tabulate.QUATERNION, quaternions.T, strict=True)), **columns)


@pytest.mark.parametrize("count", [5_000, 1_000_000])
def test_thinning_keeps_a_spike_of_one_sample_at_any_zoom(count):
    values = np.random.default_rng(1).normal(size=count)
    values[[count // 3, count // 3 + 7]] = 50, -60
    table = Table(np.arange(count) / 1000, {"x": values})
    for half_s in (count / 1000, count / 4000, 0.5):
        rows, _ = table.thinned("x", count / 3000 - half_s, count / 3000 + half_s, 800)
        assert len(rows) < 850
        assert {50, -60} <= set(values[rows])


def test_a_scrolling_curve_keeps_its_points():
    table = Table(np.arange(60_000) / 1000, {"x": np.random.default_rng(1).normal(size=60_000)})
    early, late = (set(table.thinned("x", start_s, start_s + 30, 1000)[0]) for start_s in (10, 10.1))
    assert len(early & late) > 0.97 * len(early)


def test_no_line_crosses_a_silence_or_a_wrap():
    t_s = np.array([0, 0.1, 0.2, 0.3, 5, 5.1])
    table = Table(t_s, {"yaw_deg": np.array([170, 179, -179, -170, -170, -160.0])})
    assert table.thinned("yaw_deg", 0, 6, 100)[1].tolist() == [True, False, True, False, True, False]


def test_a_link_s_history_is_bounded_and_its_newest_rows_are_whole():
    table, sizes = Table(np.zeros(1), {"x": np.zeros(1)}), []
    for first in range(1, 1_000_000, 1000):
        rows = np.arange(first, first + 1000.0)
        table.append(Table(rows / 1000, {"x": rows}))
        sizes.append(table["x"].base.nbytes)
    assert max(sizes[500:]) == max(sizes[:500])
    assert len(table) >= 130_000
    np.testing.assert_array_equal(table["x"], np.arange(1_000_001 - len(table), 1_000_001))


def test_old_data_is_flagged_by_its_own_rate():
    t_s = np.arange(0, 10, 0.01)
    flight = Flight()
    flight.extend(Recording(), solution_of(t_s, yawing(t_s, 0)))
    table = flight[tabulate.SOLUTION]
    assert [reading_at(table, when_s).flag for when_s in (-1, 5, 13)] == ["NO DATA", "", "STALE  3 s"]
    assert reading_at(table, 9.99, silence_s=4).flag == "STALE  4 s"
    slow = Table(np.arange(0.0, 20, 2), {"x": np.ones(10)})
    assert slow.value_at("x", 21) == 1
    assert math.isnan(slow.value_at("x", 40))


def test_slow_telemetry_of_a_turn_is_compared_at_its_own_instant():
    t_s, told_s = np.arange(1000) / 100, np.arange(20) / 2
    flight = Flight()
    theirs = stream(ATTITUDE, t_s=told_s, quaternion=yawing(told_s, 90, start_deg=2))
    flight.extend(Recording(onboard=Onboard(attitude=theirs)), solution_of(t_s, yawing(t_s, 90)))
    assert angles_less_ours_deg(flight, 2.45) == pytest.approx([0, 0, 2], abs=1e-6)  # and across the wrap at 180°


@pytest.mark.parametrize("pieces", [1, 40])
def test_a_source_is_moved_to_our_datum_whole_or_in_pieces(pieces):
    flight = Flight()
    for t_s in np.split(np.arange(2000) / 100, pieces):
        pressure_pa = 101_325 * (1 - (500 + 2 * t_s) / 44_330.8) ** 5.25588
        baro = stream(BARO, t_s=t_s, pressure_pa=pressure_pa)
        flight.extend(Recording(Sensors(baro=baro)), solution_of(t_s, yawing(t_s, 0), height_m=2 * t_s))
    assert flight.datums_m[tabulate.BARO] == pytest.approx(500, abs=0.01)
    assert flight.value_at(Signal(tabulate.BARO, "pressure_altitude_m", from_start=True), 15) == pytest.approx(
        30, abs=0.01
    )


def test_a_spectrogram_follows_a_tone_and_is_blank_in_a_gap():
    t_s = np.delete(np.arange(0, 60, 0.002), slice(12_500, 17_500))
    spectra = spectra_of(t_s, np.sin(2 * np.pi * np.where(t_s < 30, 40, 110) * t_s))
    for when_s, tone_hz in ((10, 40), (50, 110)):
        row = spectra.densities[np.searchsorted(spectra.t_s, when_s)]
        assert spectra.coarse_hz[row.argmax()] == pytest.approx(tone_hz, abs=2)
        assert np.sum(row**2) * spectra.coarse_hz[0] == pytest.approx(0.5, rel=0.02)  # Parseval
    assert np.isnan(spectra.densities[np.searchsorted(spectra.t_s, 30)]).all()
    with pytest.raises(InputError, match="without a gap"):
        spectra_of(t_s, np.full(len(t_s), np.nan))


@pytest.mark.parametrize(
    ("column", "label", "unit"),
    [("vd_m_s", "velocity down", "m/s"), ("gnss_position_delay_s", "GNSS position delay", "s"), ("qw", "qw", "")],
)
def test_a_name_gives_its_label_and_unit(column, label, unit):
    assert (Signal("any", column).label, Signal("any", column).unit) == (label, unit)
