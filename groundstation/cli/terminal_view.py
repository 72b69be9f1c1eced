"""A live run in a terminal: a panel that is redrawn, or a plain line a second where output is not a terminal."""

import math
import sys
import time
from typing import TYPE_CHECKING

import click

from groundstation.cli.output import plain
from groundstation.live.essentials import FILTERS, Essentials
from groundstation.live.session import LiveSession, Snapshot

if TYPE_CHECKING:
    from rich.console import RenderableType

_REDRAW_S, _LINE_EVERY_S = 0.2, 1.0
_STATE_STYLES = {"live": "green", "silent": "yellow", "reconnecting": "yellow", "failed": "red"}
_HORIZON_COLUMNS, _HORIZON_ROWS, _PITCH_DEG_A_ROW = 21, 7, 8.0


class TerminalView:
    def __init__(self, session: LiveSession, to_stderr: bool) -> None:
        self._session, self._to_stderr = session, to_stderr
        self._essentials = Essentials()
        self._told: set[str] = set()
        self._state = ""

    def run(self) -> None:
        """Show the session until it ends."""
        if (sys.stderr if self._to_stderr else sys.stdout).isatty():
            self._run_panel()
        else:
            self._run_lines()

    def tell_news(self, snapshot: Snapshot) -> None:
        for line in self._news(snapshot):
            click.echo(line, err=True)

    def _run_lines(self) -> None:
        due_s, ended = 0.0, False
        while not ended:
            ended = self._session.wait(_REDRAW_S)
            snapshot = self._session.snapshot()
            if snapshot.state != self._state and not ended:
                self._state = snapshot.state
                click.echo(f"{snapshot.state}: {plain(snapshot.message)}", err=True)
            self.tell_news(snapshot)
            if self._essentials.ours and not self._essentials.stale and (ended or time.monotonic() >= due_s):
                due_s = time.monotonic() + _LINE_EVERY_S - _REDRAW_S / 2
                click.echo(_solution_line(self._essentials.ours), err=self._to_stderr)

    def _run_panel(self) -> None:
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=self._to_stderr, markup=False, highlight=False, emoji=False)
        with Live(console=console, auto_refresh=False) as live:
            ended = False
            while not ended:
                ended = self._session.wait(_REDRAW_S)
                snapshot = self._session.snapshot()
                for line in self._news(snapshot):  # above the panel, where it stays
                    console.print(line)
                live.update(panel(self._essentials, snapshot), refresh=True)

    def _news(self, snapshot: Snapshot) -> list[str]:
        """Take in the session's updates, and return a line for each thing that has not been told."""
        lines = []
        updates = self._session.drain()
        self._essentials.take(updates)
        for update in updates:
            for note in update.recording.notes:
                lines.append(f"{note.t_s:9.1f} s  {note.kind.replace('_', ' ')}{note.text and ': '}{note.text}")
            lines += [f"{each.t_s:9.1f} s  {each.severity}: {each.message}" for each in update.findings]
        early_error = [snapshot.output_error] if snapshot.output_error and not self._session.ended else []
        for warning in snapshot.warnings + early_error:
            if warning not in self._told:
                self._told.add(warning)
                lines.append(f"warning: {warning}")
        return [plain(line) for line in lines]


def panel(essentials: Essentials, snapshot: Snapshot) -> "RenderableType":
    """It fits 80 columns and 18 rows."""
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    ours, theirs = essentials.ours, essentials.autopilot
    numbers = Table(box=None, pad_edge=False, header_style="bold")
    for title in ("", "ours", "sigma", "autopilot"):
        numbers.add_column(title, justify="right" if title else "left", min_width=7, no_wrap=True)
    for label, column, sigma, digits in [
        ("roll, deg", "roll_deg", "sigma_tilt_deg", 1),
        ("pitch, deg", "pitch_deg", "sigma_tilt_deg", 1),
        ("yaw, deg", "yaw_deg", "sigma_yaw_deg", 1),
        ("height, m", "height_m", "", 1),
        ("above sea, m", "alt_m", "sigma_alt_m", 1),
        ("climb, m/s", "climb_m_s", "", 1),
        ("speed, m/s", "speed_m_s", "", 1),
        ("latitude", "lat_deg", "", 6),
        ("longitude", "lon_deg", "", 6),
    ]:
        cells = _number(ours, column, digits), sigma and _number(ours, sigma, 2), _number(theirs, column, digits)
        numbers.add_row(label, *cells)
    top = Table.grid(padding=(0, 3))
    attitude = (math.nan, math.nan) if essentials.stale else (ours["roll_deg"], ours["pitch_deg"])
    top.add_row(Text("\n" + "\n".join(horizon(*attitude))), numbers, style="dim" if essentials.stale else "")

    heading = Text.assemble((snapshot.state.upper(), f"bold {_STATE_STYLES.get(snapshot.state, '')}"), "  ")
    heading.append(plain(snapshot.message))
    about = [f"t {_number(ours, 't_s', 1)} s", plain(essentials.mode), essentials.arming]
    about += [f"position to {_number(ours, 'sigma_horizontal_m', 1)} m", "STALE" * (essentials.stale and bool(ours))]
    sources = "   ".join(
        f"{label} {_number(essentials.sensors, name, 1)}" for name, label in essentials.SENSORS.items()
    )
    heights = "   ".join(f"{each} {_number(ours, f'height_{each}_m', 1)}" for each in FILTERS)
    lines = [
        "   ".join(filter(None, about)),
        f"height by filter, m: {heights}",
        sources,
        link_line(snapshot).replace("; ", "\n"),
    ]
    lines += [f"recording to {plain(str(snapshot.recording_to))}"] * bool(snapshot.recording_to)
    return Group(heading, top, *map(Text, lines))


def horizon(roll_deg: float, pitch_deg: float) -> list[str]:
    """An artificial horizon in characters, the ground shaded. A character is about twice as tall as it is wide."""
    if math.isnan(roll_deg + pitch_deg):
        return [("no attitude" * (row == _HORIZON_ROWS // 2)).center(_HORIZON_COLUMNS) for row in range(_HORIZON_ROWS)]
    sin, cos = math.sin(math.radians(roll_deg)), math.cos(math.radians(roll_deg))
    rows = []
    for down in range(-(_HORIZON_ROWS // 2), _HORIZON_ROWS // 2 + 1):
        across = [column - _HORIZON_COLUMNS // 2 for column in range(_HORIZON_COLUMNS)]
        row = "".join(":" if right / 2 * sin + down * cos > pitch_deg / _PITCH_DEG_A_ROW else " " for right in across)
        rows.append(row if down else f"{row[:7]}---o---{row[14:]}")
    return rows


def link_line(snapshot: Snapshot) -> str:
    health, latency_ms = snapshot.health, snapshot.latency_ms["p99"]
    rates = []
    for name, stream in health.streams.items():
        stopped = snapshot.state != "ended" and stream.silent_s > max(2.0, 3 / (stream.rate_hz or 1))
        rates.append(f"{name} silent" if stopped else f"{name} {stream.rate_hz or 0:.4g} Hz")
    losses = (
        f"lost {health.counts.lost_frames}, damaged {health.counts.bad_checksums}, dropped {health.dropped_samples}"
    )
    samples = f"{health.streams['imu'].samples:,} IMU samples, " if "imu" in health.streams else ""
    return f"{', '.join(rates) or 'no samples'}; {samples}{losses}" + (
        f", latency p99 {latency_ms:.2f} ms" if latency_ms else ""
    )


def _solution_line(ours: dict[str, float]) -> str:
    angles = "  ".join(f"{angle} {_number(ours, f'{angle}_deg', 1):>6}" for angle in ("roll", "pitch", "yaw"))
    return f"{ours['t_s']:9.1f} s  {angles} deg  height {_number(ours, 'height_m', 1):>6} m"


def _number(values: dict[str, float], name: str, digits: int) -> str:
    value = values.get(name, math.nan)
    return "-" if math.isnan(value) else f"{value:z.{digits}f}"
