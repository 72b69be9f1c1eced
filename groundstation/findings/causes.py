"""Which findings may explain which: by what physics allows, and by how closely the one came before the other."""

import math
from dataclasses import replace

from groundstation.findings.finding import Cause, Finding

_INERTIAL = {
    "bad_parameter": 0.9,
    "imu_clipping": 0.9,
    "vibration": 0.8,
    "imu_disagreement": 0.8,
    "stuck_sensor": 0.7,
    "clock_reset": 0.6,
}
_GNSS = {"gnss_jump": 1.0, "gnss_outage": 0.9, "gnss_degraded": 0.8}
_COMPASS = {"compass_interference": 1.0, "mag_disturbance": 0.9}
_NO_LIFT = {"motor_cut": 1.0, "power_loss": 1.0, "thrust_loss": 0.95}

_TILT = _INERTIAL | {"heading_divergence": 0.6, "gnss_jump": 0.3}
_HEADING = _COMPASS | {"bad_parameter": 0.9, "imu_disagreement": 0.6, "stuck_sensor": 0.6, "clock_reset": 0.6}
_POSITION = _INERTIAL | _GNSS | {"heading_divergence": 0.7, "heading_jump": 0.5}
_HEIGHT = _INERTIAL | {
    "baro_step": 1.0,
    "baro_drift": 0.8,
    "gnss_height_drift": 0.6,
    "ground_effect": 0.9,
    "tilt_divergence": 0.9,
    "gnss_degraded": 0.5,
    "gnss_jump": 0.3,
}
_UPSET = _NO_LIFT | {
    "impact": 0.9,
    "tilt_divergence": 0.7,
    "tilt_jump": 0.7,
    "motor_imbalance": 0.4,
}
_LOST = _UPSET | {
    "attitude_not_followed": 0.6,
    "height_divergence": 0.6,
    "position_divergence": 0.6,
    "heading_divergence": 0.5,
}

# For each effect, how readily each kind of cause brings it about.
_EXPLAINS: dict[str, dict[str, float]] = {
    "tilt_divergence": _TILT,
    "tilt_jump": _TILT,
    "heading_divergence": _HEADING,
    "heading_jump": _HEADING,
    "position_divergence": _POSITION,
    "position_jump": _POSITION,
    "height_divergence": _HEIGHT,
    "height_jump": _HEIGHT,
    "attitude_not_followed": _UPSET,
    "fall": _LOST,
    "crash": _LOST,
    "log_ends_in_flight": _NO_LIFT | {"attitude_not_followed": 0.6},
    "thrust_loss": {"power_loss": 1.0, "impact": 0.9},
    "imu_clipping": {"vibration": 1.0, "impact": 1.0},
    "imu_disagreement": {"vibration": 0.8, "imu_clipping": 1.0},
    "imu_gap": {"data_lost": 1.0},
    "gnss_outage": {"data_lost": 0.6},
    "mag_disturbance": {"compass_interference": 1.0},
    "baro_step": {"ground_effect": 1.0},
    "gnss_height_drift": {"gnss_degraded": 1.0},
}
_WEIGHT = {"info": 0.5, "warning": 0.9, "critical": 1.0}
_FADES_S = 15.0  # an estimator carries an error for about this long after its cause has gone
_ONSET_DOUBT_S = 1.0
_LEAST_SCORE, _MOST_CAUSES = 0.15, 3


def with_causes(findings: list[Finding]) -> list[Finding]:
    """The same findings, each with its likeliest causes among the others."""
    return [replace(finding, causes=_ranked(finding, findings)) for finding in findings]


def _ranked(effect: Finding, findings: list[Finding]) -> tuple[Cause, ...]:
    readiness = _EXPLAINS.get(effect.kind)
    if not readiness:
        return ()
    scored = [(_score(cause, effect) * readiness[cause.kind], cause) for cause in findings if cause.kind in readiness]
    best: dict[str, Cause] = {}
    for score, cause in sorted(scored, key=lambda pair: -pair[0]):
        if score >= _LEAST_SCORE:
            best.setdefault(cause.kind, Cause(cause.kind, cause.t_s))
    return tuple(best.values())[:_MOST_CAUSES]


def _score(cause: Finding, effect: Finding) -> float:
    if cause.t_s > effect.t_s + _ONSET_DOUBT_S:
        return 0.0
    since_s = max(effect.t_s - (cause.end_s or cause.t_s), 0.0)
    return _WEIGHT[cause.severity] * math.exp(-since_s / _FADES_S)
