import re
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.errors import InputError
from groundstation.bench.measurements import QUANTITIES
from groundstation.bench.plan import built_in_plans, load_plan
from groundstation.bench.result import graded
from tests.groundstation.bench.boards import judged, still

EXTENDS = 'extends = "default"\n'


@pytest.fixture
def written(tmp_path):
    def write(text, name="mine.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", built_in_plans())
def test_every_built_in_limit_names_its_source(name):
    plan = load_plan(name)
    assert plan.description
    assert all(limit.source for limit in plan.limits.values())


def test_a_plan_replaces_and_drops_the_limits_that_it_inherits(written):
    written(EXTENDS + "[limits.gyro_bias]\nhigh = 1", "base.toml")
    plan = load_plan(written('extends = "base.toml"\nwithout = ["baro_noise"]\n[limits."gyro_noise.z"]\nhigh = 0.001'))
    assert (plan.name, plan.limits["gyro_bias"].low, "baro_noise" in plan.limits) == ("mine", None, False)
    assert graded(judged(still()), plan).failed == ["gyro_noise.z"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (EXTENDS + "[limits.gyro_nosie]\nhigh = 1", "`limits.gyro_nosie` is no measurement; did you mean `gyro_noise`"),
        (EXTENDS + "[limits.gyro_noise]\nhihg = 1", "limits.gyro_noise.*`hihg`.*`high`"),
        (EXTENDS + "[limits.gyro_noise]\nhigh = nan", "limits.gyro_noise.high"),
        (EXTENDS + '[limits.gyro_noise]\nhigh = "1"', "limits.gyro_noise.*high"),
        (EXTENDS + "[limits.gyro_noise]\nhigh = 1\nmarginal_high = 2", "limits.gyro_noise.*must rise"),
        (EXTENDS + "[limits.gyro_noise.z]\nhigh = 1", r'in quotes: \[limits."gyro_noise.z"\]'),
        (EXTENDS + "[limits.gyro_scale]\nhigh = 1", "`limits.gyro_scale` is measured in a `pose` step"),
        (EXTENDS + 'without = ["gyro"]', "`without` names `gyro`"),
        (EXTENDS + 'steps = [{kind = "pose", face = "level", duration_s = 3}]', "each face once"),
        (EXTENDS + 'steps = [{kind = "rset", duration_s = 30}]', r"steps\[0\].kind"),
        (EXTENDS + 'steps = [{kind = "rest", duration_s = 3}]', "10 or more"),
        ('steps = [{kind = "rest", duration_s = 30}]', "every board would pass"),
        ("[limits.gyro_noise]\nhigh = 1", "`steps`"),
        ('extends = "mine.toml"', "leads back"),
        ('extends = "defualt"', "no plan defualt"),
        ("version = 2", "upgrade"),
    ],
)
def test_a_wrong_plan_is_refused_by_key(written, text, named):
    with pytest.raises(InputError, match=named):
        load_plan(written(text))


@pytest.mark.parametrize(("bias_deg_s", "verdict"), [(9, "pass"), (-11, "marginal"), (19, "marginal"), (21, "fail")])
def test_the_marginal_band_lies_between_pass_and_fail(bias_deg_s, verdict):
    board = still()
    board.imu["gyro_rad_s"][:, 0] += np.radians(bias_deg_s)
    assert judged(board).verdict == verdict


@pytest.mark.parametrize(("times_typical", "verdict"), [(1.0, "pass"), (1.6, "pass"), (3.5, "fail")])
def test_a_parts_plan_allows_for_the_spread_around_its_typical_noise(times_typical, verdict):
    board = still()  # its gyro has the MPU-6000's typical noise
    board.imu["gyro_rad_s"] *= times_typical
    assert judged(board, "mpu6000").verdict == verdict


def test_a_limit_on_an_absent_sensor_is_listed_and_its_rate_makes_it_required(written):
    result = judged(type(board := still())(imu=board.imu))
    assert (result.verdict, "baro_noise" in result.not_applied) == ("pass", True)
    assert graded(result, load_plan(written(EXTENDS + "[limits.baro_rate]\nlow = 5"))).failed == ["baro_rate"]


def test_grading_again_cannot_pass_what_the_run_did_not_measure(written):
    result = judged(still())
    assert "accel_scale" in graded(result, load_plan("full")).named("unmeasured")
    assert (
        graded(result, load_plan(written(EXTENDS + 'steps = [{kind = "rest", duration_s = 300}]'))).verdict
        == "unmeasured"
    )


def test_the_reference_lists_every_measurement_with_its_unit_and_every_plan():
    page = (Path(__file__).parents[3] / "docs/plans.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)`[^|]*\| ([^|]*) \|", page, re.MULTILINE))
    assert {name: listed.get(name) for name in QUANTITIES} == {name: each.unit for name, each in QUANTITIES.items()}
    assert all(f"`{name}`" in page for name in built_in_plans())
