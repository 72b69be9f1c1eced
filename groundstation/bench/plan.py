"""Plans: what the operator does with a board, and the limits that its measurements must meet."""

from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import Table, convert, nearest, parse_toml, read_toml
from firmware_bridge.units import STANDARD_GRAVITY_M_S2
from groundstation.bench.faces import DOWN, Face
from groundstation.bench.measurements import QUANTITIES

_BUILT_IN = Path(__file__).with_name("plans")
_SHORTEST_REST_S = 10.0

Seconds = Annotated[float, Meta(ge=1, le=1e6)]
Bound = Annotated[float, Meta(ge=-1e15, le=1e15)] | None


class Step(Table, frozen=True, omit_defaults=True):
    kind: Literal["rest", "pose", "listen"]
    duration_s: Seconds
    face: Face | None = None
    timeout_s: Seconds = 60.0  # for the board to come to rest, or into the pose

    def __post_init__(self) -> None:
        if (self.kind == "pose") != (self.face is not None):
            raise ValueError("a `pose` step needs a `face`, and no other step takes one")
        if self.kind == "rest" and self.duration_s < _SHORTEST_REST_S:
            raise ValueError(f"a rest's `duration_s` must be {_SHORTEST_REST_S:g} or more")


class Limit(Table, frozen=True, omit_defaults=True):
    """Beyond `low` or `high` is a failure; between one of them and its marginal bound is marginal."""

    low: Bound = None
    marginal_low: Bound = None
    marginal_high: Bound = None
    high: Bound = None
    source: str = ""

    def __post_init__(self) -> None:
        given = [bound for bound in (self.low, self.marginal_low, self.marginal_high, self.high) if bound is not None]
        if not given:
            raise ValueError("a limit needs `low`, `high`, `marginal_low` or `marginal_high`")
        if given != sorted(given):
            raise ValueError("bounds must rise in the order `low`, `marginal_low`, `marginal_high`, `high`")


class Plan(Table, frozen=True, kw_only=True):
    """A plan as it is run: whatever it extends has been merged in."""

    version: Literal[1] = 1
    name: str
    description: str = ""
    gravity_m_s2: Annotated[float, Meta(ge=9.7, le=9.9)] = STANDARD_GRAVITY_M_S2
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]
    limits: dict[str, Limit]

    def limit_for(self, quantity: str, part: str) -> Limit | None:
        """A limit on one axis, such as `accel_noise.z`, wins over that on the quantity."""
        return self.limits.get(f"{quantity}.{part}") or self.limits.get(quantity)

    @property
    def rest_s(self) -> float:
        return sum(step.duration_s for step in self.steps if step.kind == "rest")


class _PlanFile(Table, frozen=True):
    """The keys of a file that are not those of the plan it makes."""

    version: Literal[1] = 1
    extends: str | None = None
    without: tuple[str, ...] = ()
    name: str | None = None
    description: str = ""
    gravity_m_s2: float | None = None
    steps: tuple[Step, ...] | None = None
    limits: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - msgspec copies it


def built_in_plans() -> list[str]:
    return sorted((path.stem for path in _BUILT_IN.glob("*.toml")), key=lambda name: (name != "default", name))


def plan_path(name_or_file: str | Path, folder: Path = Path()) -> Path:
    if str(name_or_file) in built_in_plans():
        return _BUILT_IN / f"{name_or_file}.toml"
    if not (folder / name_or_file).exists():
        raise InputError(f"there is no plan {name_or_file}: name a TOML file, or one of {', '.join(built_in_plans())}")
    return folder / name_or_file


def load_plan(name_or_file: str | Path) -> Plan:
    path = plan_path(name_or_file)
    plan = convert(_merged(path, ()), Plan, str(path))
    if problem := _inconsistency(plan):
        raise InputError(f"{path}: {problem}")
    return plan


def _merged(path: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    """The file laid over the plan that it extends. Steps, and each limit, are replaced whole."""
    if path.resolve() in extended_by:
        raise InputError(f"{path}: `extends` leads back to this file: extend another plan")
    file = read_toml(path, _PlanFile)
    base = _merged(plan_path(file.extends, path.parent), (*extended_by, path.resolve())) if file.extends else {}
    inherited = base.get("limits", {})
    for key in set(file.without) - set(inherited):
        raise InputError(f"{path}: `without` names `{key}`, which is no inherited limit{nearest(key, inherited)}")
    for key, limit in file.limits.items():
        _check_key(key, limit, path)
        convert(limit, Limit, f"{path}, `limits.{key}`")
    own = {key: value for key, value in parse_toml(path).items() if key not in ("extends", "without")}
    limits = {key: limit for key, limit in inherited.items() if key not in file.without} | file.limits
    return base | {"name": path.stem, "description": ""} | own | {"limits": limits}


def _check_key(key: str, limit: dict[str, Any], path: Path) -> None:
    valid = [*QUANTITIES, *(f"{name}.{axis}" for name, each in QUANTITIES.items() if each.per_axis for axis in "xyz")]
    if key not in valid:
        raise InputError(f"{path}: `limits.{key}` is no measurement{nearest(key, valid)}")
    for axis in sorted(limit.keys() & set("xyz")):
        raise InputError(f'{path}: put the name of a limit on one axis in quotes: [limits."{key}.{axis}"]')


def _inconsistency(plan: Plan) -> str | None:
    kinds = [step.kind for step in plan.steps]
    faces = [step.face for step in plan.steps if step.face]
    if not plan.limits:
        return '`limits` is empty, so that every board would pass: add one, or `extends = "default"`'
    if kinds.count("rest") > 1:
        return "`steps` has more than one rest: make it one longer rest"
    if faces and sorted(faces) != sorted(DOWN):
        return f"the poses in `steps` must show each face once: {', '.join(DOWN)}"
    for key in plan.limits:
        step = QUANTITIES[key.partition(".")[0]].step
        if step and step not in kinds:
            return f"`limits.{key}` is measured in a `{step}` step, and `steps` has none: add it, or drop the limit"
    return None
