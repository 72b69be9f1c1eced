"""A lot's boards side by side: yield, boards unlike the others, and shifts of them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from groundstation.bench.measurements import QUANTITIES
from groundstation.bench.result import WORST_FIRST, Result, Verdict

# What belongs to a part, and not to the minute in which it was tested.
CENTRED_TRAITS = ("gyro_bias", "gyro_scale", "accel_gravity", "accel_offset", "accel_scale")  # zero by design
TRAITS = ("gyro_noise", "accel_noise", "baro_noise", "mag_noise", *CENTRED_TRAITS)

_FEWEST_BOARDS = 8
_OUTLIER_SIGMAS = 6.0
_SHIFT_SIGMAS = 5.5  # of a difference of means; a lot is tested some thirty times over, so it must be high
_SIGMAS_PER_MAD = 1.4826


@dataclass(frozen=True)
class Remark:
    name: str  # of the measurement
    message: str
    board: str | None = None


@dataclass(frozen=True)
class Batch:
    boards: list[Result]  # each board's latest run, in the order of testing
    runs: int
    counts: dict[Verdict, int]
    yield_share: float | None  # passed or marginal, among the boards that were measured
    first_pass_yield_share: float | None  # the same, by each board's first run that measured it
    outliers: list[Remark]
    shifts: list[Remark]


def compare(runs: Sequence[Result], earlier_lot: Sequence[Result] = ()) -> Batch:
    boards = _latest(runs)
    first_measured = {run.board: run for run in reversed(runs) if run.verdict != "unmeasured"}
    traits, earlier = trait_values(boards), trait_values(_latest(earlier_lot))
    comparable = {name: values for name, values in traits.items() if len(values) >= _FEWEST_BOARDS}
    return Batch(
        boards=boards,
        runs=len(runs),
        counts={verdict: sum(board.verdict == verdict for board in boards) for verdict in reversed(WORST_FIRST)},
        yield_share=_yield(boards),
        first_pass_yield_share=_yield(list(first_measured.values())),
        outliers=[remark for name, values in comparable.items() for remark in _outliers(name, values)],
        shifts=[
            remark for name, values in comparable.items() for remark in _shifts(name, values, earlier.get(name, {}))
        ],
    )


def trait_values(boards: Sequence[Result]) -> dict[str, dict[str, float]]:
    """For each trait, the value of each board on which it was soundly measured."""
    traits: dict[str, dict[str, float]] = {}
    for board in boards:
        for each in () if board.problem else board.readings:
            if each.quantity in TRAITS and each.value is not None and each.can_fail:
                traits.setdefault(each.name, {})[board.board] = each.value
    return traits


def _latest(runs: Sequence[Result]) -> list[Result]:
    latest = {run.board: run for run in runs}
    return [run for run in runs if latest[run.board] is run]


def _yield(boards: Sequence[Result]) -> float | None:
    accepted = [board.verdict != "fail" for board in boards if board.verdict != "unmeasured"]
    return sum(accepted) / len(accepted) if accepted else None


def _outliers(name: str, by_board: dict[str, float]) -> Iterator[Remark]:
    middle, sigma = _middle_and_sigma(np.array(list(by_board.values())))
    for board, value in by_board.items():
        if sigma and abs(value - middle) > _OUTLIER_SIGMAS * sigma:
            yield Remark(name, f"{_shown(name, value)}, where the lot has {middle:.3g} ± {sigma:.2g}", board)


def _shifts(name: str, by_board: dict[str, float], earlier: dict[str, float]) -> Iterator[Remark]:
    values = _tamed(by_board)
    if not values.std():
        return
    # Half a sigma at least: with enough boards, any offset however harmless would be significant.
    sigmas = max(_SHIFT_SIGMAS / np.sqrt(len(values)), 0.5)
    if name.partition(".")[0] in CENTRED_TRAITS and abs(values.mean()) > sigmas * values.std(ddof=1):
        yield Remark(name, f"the whole lot is off zero, by {_shown(name, values.mean())}")
    splits = range(_FEWEST_BOARDS // 2, len(values) - _FEWEST_BOARDS // 2 + 1)
    split = max(splits, key=lambda index: _separation(values[:index], values[index:]))
    if _separation(values[:split], values[split:]) > _SHIFT_SIGMAS:
        before, after = values[:split].mean(), _shown(name, np.median(list(by_board.values())[split:]))
        yield Remark(name, f"from {before:.3g} to {after}, beginning with this board", list(by_board)[split])
    if len(earlier) >= _FEWEST_BOARDS and _separation(_tamed(earlier), values) > _SHIFT_SIGMAS:
        yield Remark(name, f"{_shown(name, values.mean())}, where the earlier lot had {_tamed(earlier).mean():.3g}")


def _middle_and_sigma(values: np.ndarray) -> tuple[float, float]:
    middle = float(np.median(values))
    return middle, _SIGMAS_PER_MAD * float(np.median(np.abs(values - middle)))


def _tamed(by_board: dict[str, float]) -> np.ndarray:
    """With outliers drawn in, so that one bad board moves no mean."""
    values = np.array(list(by_board.values()))
    middle, sigma = _middle_and_sigma(values)
    return np.clip(values, middle - 3 * sigma, middle + 3 * sigma)


def _separation(first: np.ndarray, second: np.ndarray) -> float:
    """Student's t."""
    variance = (first.var() * len(first) + second.var() * len(second)) / (len(first) + len(second) - 2)
    return abs(first.mean() - second.mean()) / np.sqrt(max(variance, 1e-30) * (1 / len(first) + 1 / len(second)))


def _shown(name: str, value: float) -> str:
    return f"{value:.3g} {QUANTITIES[name.partition('.')[0]].unit}"
