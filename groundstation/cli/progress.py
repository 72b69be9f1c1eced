"""Progress on standard error. Work that ends within a moment shows none."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click

from groundstation.cli.output import plain

_QUIET_S = 0.7
_LINE_EVERY_S = 10.0


@contextmanager
def show_progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to tell the share done, 0 to 1: a bar on a terminal, elsewhere a line now and then."""
    label = plain(label)
    on_terminal = sys.stderr.isatty()
    due_s = time.monotonic() + (_QUIET_S if on_terminal else _LINE_EVERY_S)
    bar = None

    def tell(share: float) -> None:
        nonlocal due_s, bar
        if time.monotonic() < due_s:
            return
        if on_terminal:
            bar = bar or stack.enter_context(_bar(label))
            bar(share)
        else:
            due_s = time.monotonic() + _LINE_EVERY_S
            click.echo(f"{label}: {share:.0%}", err=True)

    with ExitStack() as stack:
        yield tell


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task(label, total=1.0)
        yield lambda share: display.update(task, completed=share)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled inside this block. Loading one from the cache is silent."""
    from numba.core import event

    from firmware_bridge.compiled import cache_lasts

    when = "the first run only" if cache_lasts() else "every run until GROUNDSTATION_CACHE names a writable folder"

    class Notice(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                click.echo(f"Compiling for this machine. It takes under a minute, on {when}.", err=True)
            self.told = True

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
