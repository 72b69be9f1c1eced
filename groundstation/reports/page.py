"""One HTML file that needs no network and prints well. Every string given to it is shown as text, never as markup."""

import base64
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import msgspec
import numpy as np

from firmware_bridge.files import whole_file
from groundstation.reports.plot import Plot, Tone

_ASSETS = Path(__file__).with_name("assets")


@dataclass(frozen=True)
class Cell:
    """A table cell that is more than its value."""

    value: str | float | None
    tone: Tone = "plain"
    link: str | None = None  # a file's path from this page's folder, with forward slashes
    zoom_s: tuple[float, float] | None = None  # a click shows this span on the page's time axis


@dataclass(frozen=True)
class Table:
    """Floats are shown to four digits, and None or NaN as a dash. With no header, the first column names each row."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str | float | None]]
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Table | Plot]  # a string is a paragraph


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    verdict: Cell | None = None  # a banner under the title


def write_page(path: Path, page: Page) -> None:
    html = render_page(page)
    with whole_file(path) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")


def render_page(page: Page) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests |= {
        "table": lambda block: isinstance(block, Table),
        "plot": lambda block: isinstance(block, Plot),
    }
    environment.filters |= {"cell": _cell, "shown": shown, "relative_url": _relative_url, "plot_json": _plot_json}
    script = (_ASSETS / "plots.js").read_text(encoding="utf-8")
    return environment.get_template("page.html").render(
        page=page,
        style=(_ASSETS / "page.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=metadata.version("groundstation"),
    )


def _cell(value: Any) -> Cell:
    return value if isinstance(value, Cell) else Cell(value)


def shown(value: Any) -> str:
    """A cell's value as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return "–" if value is None else str(value)
    return "–" if math.isnan(value) else f"{value:.0f}" if 1e4 <= math.fabs(value) < 1e9 else f"{value:.4g}"


def _relative_url(path: str) -> str:
    """Quoted and anchored here, so that no file name can become a scheme or a host."""
    return "./" + quote(path, errors="replace")


def _plot_json(plot: Plot) -> str:
    """JSON with no `<` in it, which is all that could end the script element around it."""
    return msgspec.json.encode(plot.as_data(), enc_hook=lambda number: number.item()).decode().replace("<", "\\u003c")
