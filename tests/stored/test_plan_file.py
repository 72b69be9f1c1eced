from pathlib import Path

from groundstation.bench.plan import Limit, Step, load_plan


def test_a_version_1_plan_opens_whole():
    plan = load_plan(Path(__file__).with_name("plan-1.toml"))
    assert (plan.name, plan.gravity_m_s2, len(plan.steps)) == ("incoming", 9.809, 8)
    assert plan.steps[0] == Step(kind="rest", duration_s=20, timeout_s=15)
    assert plan.limit_for("gyro_bias", "x") == Limit(-3, -2, 2, 3, "Purchase specification")
    assert plan.limit_for("accel_noise", "z").high == 600
    assert ("mag_field" in plan.limits, "gyro_scale" in plan.limits) == (False, True)
