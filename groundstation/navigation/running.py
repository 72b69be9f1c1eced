"""Running statistics for kernels."""

from firmware_bridge.compiled import inline_subkernel


@inline_subkernel
def follow(value: float, target: float, dt_s: float, time_constant_s: float) -> float:
    """One step of a first-order low-pass filter, stable for any step."""
    return value + (target - value) * dt_s / (dt_s + time_constant_s)


@inline_subkernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline_subkernel
def known_or(value: float, default: float) -> float:
    """A reported accuracy, unless it is missing or absurd."""
    return value if 0.0 < value < 1e4 else default
