"""What a release has promised, a line each in `promises.txt`. A line may be added there, but never changed or removed.

`python -m tests.test_promises` adds whatever is new.
"""

import inspect
from pathlib import Path
from typing import get_args, get_type_hints

import click
import msgspec

import firmware_bridge
import groundstation
from firmware_bridge.logs import sensor_table
from groundstation import pytest_plugin
from groundstation.checks.result import Result
from groundstation.cli.main import groundstation as top_command
from groundstation.navigation import solution
from hil.running import RunningEmulator

PROMISES = Path(__file__).with_name("promises.txt")
DOCS = Path(__file__).parents[1] / "docs"

FIXTURES = ("check_scenario", "emulated_autopilot")
MEMBERS = {
    firmware_bridge.Recording: "imu sensors onboard other_sensors notes warnings format firmware vehicle parameters "
    "duration_s using",
    groundstation.Solution: "__len__ __getitem__ warnings",
    Result: "__getitem__ passed verdict measurements warnings",
    RunningEmulator: "__init__ truth now_s wait_until inject clear_faults",
}


def parameters(name, function):
    """Each parameter is a promise of its own, so that one with a default can be added after them."""
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            where = "by name" if each.kind is each.KEYWORD_ONLY else f"in place {place}"
            yield f"{name} takes {each.replace(annotation=each.empty)} {where}"
            if each.default is each.empty and each.kind is not each.VAR_KEYWORD:
                yield f"{name} needs {each.name}"


def settings(name, table):
    for key, kind in get_type_hints(table).items():
        yield f"{name}.{key}"
        if inspect.isclass(kind) and not get_args(kind) and issubclass(kind, msgspec.Struct):
            yield from settings(f"{name}.{key}", kind)


def python_names():
    for package in (firmware_bridge, groundstation):
        for name in package.__all__:
            thing, full_name = getattr(package, name), f"{package.__name__}.{name}"
            yield from parameters(full_name, thing) if inspect.isfunction(thing) else [full_name]
            if inspect.isclass(thing) and issubclass(thing, msgspec.Struct):
                yield from settings(name, thing)
    for kind, names in MEMBERS.items():
        for name in names.split():
            if inspect.isfunction(member := getattr(kind, name, None)):
                yield from parameters(f"{kind.__name__}.{name}", member)
            elif hasattr(kind, name) or name in get_type_hints(kind):
                yield f"{kind.__name__}.{name}"
    yield from (f"pytest fixture {name}" for name in FIXTURES if hasattr(pytest_plugin, name))
    nothing = firmware_bridge.Recording()
    for group in ("sensors", "onboard"):
        for name, rows in getattr(nothing, group).items():
            yield from (f"Recording.{group}.{name} has {column}" for column in rows.dtype.names)


def commands(command=top_command, name="groundstation"):
    yield name, command
    if isinstance(command, click.Group):
        for word in command.list_commands(None):
            yield from commands(command.get_command(None, word), f"{name} {word}")


def command_lines():
    for name, command in commands():
        yield name
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        for each in command.params:
            for word in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts:
                yield f"{name} takes {word}"
                yield from (f"{name} takes {word} {choice}" for choice in getattr(each.type, "choices", ()))
                if each.required:
                    yield f"{name} needs {word}"


def offered():
    columns = [f"solution table column {place + 1} is {name}" for place, name in enumerate(solution.COLUMNS)]
    columns += [f"sensor table column {place + 1} is {name}" for place, name in enumerate(sensor_table.COLUMNS)]
    columns += [f"sensor table may have {name}" for name in sensor_table.OPTIONAL_COLUMNS]
    return list(dict.fromkeys([*python_names(), *command_lines(), *columns]))


def promised():
    return PROMISES.read_text(encoding="utf-8").splitlines()


def test_every_promise_is_kept():
    now = set(offered())
    assert [line for line in promised() if line not in now and " needs " not in line] == []


def test_nothing_promised_needs_more_than_it_did():
    old = set(promised())
    assert [
        line for line in offered() if line not in old and " needs " in line and line.split(" needs ")[0] in old
    ] == []


def test_the_docs_list_every_command_and_public_name():
    listed = (DOCS / "commands.md").read_text(encoding="utf-8")
    words = [name.partition(" ")[2] for name, command in commands() if not isinstance(command, click.Group)]
    assert [word for word in words if f"`{word}" not in listed] == []
    listed = (DOCS / "python.md").read_text(encoding="utf-8")
    names = [f"{package.__name__}.{name}" for package in (firmware_bridge, groundstation) for name in package.__all__]
    assert [name for name in names if f"`{name}" not in listed] == []


if __name__ == "__main__":
    PROMISES.write_text("\n".join(dict.fromkeys([*promised(), *offered(), ""])), encoding="utf-8")
