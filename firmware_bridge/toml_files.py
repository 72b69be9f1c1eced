"""Reading the TOML files that people type, with errors that name the key."""

import codecs
import difflib
import math
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from firmware_bridge.errors import InputError

T = TypeVar("T")


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of every TOML table. Bound a field with `msgspec.Meta`, or raise ValueError in `__post_init__`."""


def read_toml(path: Path, schema: type[T], version: int = 1) -> T:
    """The file as a `schema`. Its optional top-level `version` may not be newer than the one given."""
    document = parse_toml(path)
    refuse_newer(document, version, str(path))
    return convert(document, schema, str(path))


def refuse_newer(document: dict[str, Any], version: int, origin: str) -> None:
    written = document.get("version", version)
    if isinstance(written, int) and written > version:
        raise InputError(
            f"{origin} is in format version {written} and this release reads {version}: upgrade groundstation"
        )


def overlaid(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Parsed TOML with another document's values in place of its own, key by key within each table."""
    return base | {
        key: overlaid(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }


def parse_toml(path: Path) -> dict[str, Any]:
    """The file's tables, in whichever encoding an editor saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from error
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; mend that line") from error


def convert(document: dict[str, Any], schema: type[T], origin: str) -> T:
    """Check parsed TOML against `schema`; `origin` starts each error message."""
    for key in _not_a_number(document, ""):
        raise InputError(f"{origin}: `{key}` is not a number: give a finite value")
    try:
        return msgspec.convert(document, schema)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        where = f" in `{place.strip('.`')}`" if place else ""
        keys, words = _vocabulary(msgspec.json.schema(schema, schema_hook=lambda _: {}))
        if unknown := re.search(r"unknown field `(.*)`", problem):
            problem = f"unknown key `{unknown[1]}`{where}{nearest(unknown[1], keys)}"
        elif wrong := re.search(r"Invalid (?:enum )?value '(.*)'", problem):
            problem = f"unknown value `{wrong[1]}`{where}{nearest(wrong[1], words)}"
        else:
            problem += where
        raise InputError(f"{origin}: {problem}") from error


def nearest(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest valid one, as a question."""
    spellings = {each.lower(): each for each in valid if each != name}
    closest = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.0)
    return f"; did you mean `{spellings[closest[0]]}`?" if closest else ""


def _not_a_number(node: Any, key: str) -> Iterator[str]:
    if isinstance(node, float) and math.isnan(node):
        yield key
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from _not_a_number(child, f"{key}.{name}".lstrip("."))
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from _not_a_number(child, f"{key}[{index}]")


def _vocabulary(json_schema: Any) -> tuple[list[str], list[str]]:
    """Every key, and every enumerated word, that a schema allows anywhere."""
    keys: list[str] = []
    words: list[str] = []
    waiting = [json_schema]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            keys += node.get("properties", ())
            words += [word for word in node.get("enum", ()) if isinstance(word, str)]
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node
    return keys, words
