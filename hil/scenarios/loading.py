"""Finding and reading scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_bridge.errors import InputError
from firmware_bridge.toml_files import convert, nearest, parse_toml, refuse_newer

if TYPE_CHECKING:
    from hil.scenarios.scenario import Scenario

DEFAULT = "default"
BUILT_IN = {
    path.stem: path
    for path in sorted(Path(__file__).parent.glob("*.toml"), key=lambda path: (path.stem != DEFAULT, path.stem))
}

_SIMULATED = ("vehicle", "sensors", "site", "wind")
_USUAL_KINDS = {"vehicle": "multirotor", "autopilot": "px4"}
_FILE_KEYS = {"sensors": ("imu", "mag", "baro", "gnss", "range"), "autopilot": ("protocol",)}


def descriptions() -> dict[str, str]:
    """A line about each built-in scenario, by name."""
    return {name: parse_toml(path)["description"] for name, path in BUILT_IN.items()}


def scenario_path(name: str | Path) -> Path:
    """The file of a built-in scenario, or the one that `name` is the path of."""
    if isinstance(name, str) and name in BUILT_IN:
        return BUILT_IN[name]
    path = Path(name)
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise InputError(f"there is no built-in scenario `{name}`{nearest(str(name), BUILT_IN)}")
    return path


def load_scenario(name: str | Path = DEFAULT) -> "Scenario":
    """A built-in scenario, or a file. The files that it names are looked for beside it."""
    from hil.scenarios.scenario import VERSION, Scenario  # this brings in the compiler, which a list of names can spare

    path = scenario_path(name)
    document: dict[str, Any] = {"name": path.stem} | parse_toml(path)
    refuse_newer(document, VERSION, str(path))
    if len(document) == 1:
        raise InputError(f"{path} is empty: `groundstation emulate --list` shows scenarios to start from")
    for table in _SIMULATED:
        if "log" in document and table in document:
            raise InputError(f"{path}: `log` brings its own vehicle, sensors and weather: remove `{table}`")
    for table, kind in _USUAL_KINDS.items():
        if isinstance(document.get(table), dict):
            document[table].setdefault("kind", kind)
    _anchor_files(document, path.parent)
    return convert(document, Scenario, str(path))


def files_read(name: str, scenario: "Scenario") -> list[Path]:
    """Every file that a scenario was made from, and which no output may therefore replace."""
    named = [getattr(getattr(scenario, table), key, None) for table, keys in _FILE_KEYS.items() for key in keys]
    return [scenario_path(name), *(Path(each) for each in (scenario.log, *named) if each and Path(each).suffix)]


def _anchor_files(document: dict[str, Any], folder: Path) -> None:
    if isinstance(document.get("log"), str):
        document["log"] = str(folder / document["log"])
    for name, keys in _FILE_KEYS.items():
        if isinstance(table := document.get(name), dict):
            files = [key for key in keys if isinstance(table.get(key), str) and Path(table[key]).suffix]
            table |= {key: str(folder / table[key]) for key in files}
