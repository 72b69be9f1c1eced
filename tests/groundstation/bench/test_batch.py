import numpy as np
import pytest

from groundstation.bench.batch import compare
from groundstation.bench.measurements.evidence import per_axis
from groundstation.bench.result import Result


def lot(count=50, seed=0, noise=0.0, bias=0.0):
    """Sound boards, with something added to the gyro's x axis."""
    rng, on_x = np.random.default_rng(seed), np.array([1, 0, 0])
    noises = 0.005 * rng.lognormal(0, 0.1, (count, 3)) + np.outer(np.broadcast_to(noise, count), on_x)
    biases = rng.normal(0, 1, (count, 3)) + bias * on_x
    return [
        Result(board=f"B{place}", verdict="pass", readings=(*per_axis("gyro_noise", a), *per_axis("gyro_bias", b)))
        for place, (a, b) in enumerate(zip(noises, biases, strict=True))
    ]


def found(remarks):
    return [(each.name, each.board) for each in remarks]


def test_yield_counts_each_board_once_and_leaves_out_the_unmeasured():
    runs = [("A", "fail"), ("B", "unmeasured"), ("A", "pass"), ("B", "marginal"), ("C", "fail"), ("D", "unmeasured")]
    batch = compare([Result(board=board, verdict=verdict) for board, verdict in runs])
    assert batch.counts == {"pass": 1, "marginal": 1, "unmeasured": 1, "fail": 1}
    assert (batch.yield_share, batch.first_pass_yield_share) == pytest.approx((2 / 3, 1 / 3))


@pytest.mark.parametrize("count", [10, 50])
def test_a_sound_lot_seldom_draws_a_remark(count):
    batches = [compare(lot(count, seed), lot(count, seed + 100)) for seed in range(20)]
    assert sum(bool(batch.outliers or batch.shifts) for batch in batches) <= 1


def test_a_board_within_its_limits_can_be_an_outlier():
    batch = compare(lot(noise=0.006 * (np.arange(50) == 17)))
    assert (found(batch.outliers), batch.shifts) == ([("gyro_noise.x", "B17")], [])


def test_shifts_are_found_within_a_lot_from_zero_and_since_an_earlier_lot():
    assert found(compare(lot(noise=0.002 * (np.arange(50) >= 30))).shifts) == [("gyro_noise.x", "B30")]
    assert found(compare(lot(bias=1.5)).shifts) == [("gyro_bias.x", None)]
    assert found(compare(lot(noise=0.001), lot(seed=1)).shifts) == [("gyro_noise.x", None)]
