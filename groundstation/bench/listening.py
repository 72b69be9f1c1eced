"""A board on a link, as the bench wants it: its rawest streams, and no carrying on after an unplug."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.recording import Recording
from groundstation.acquisition.source import Piece, Source, SourceOptions, open_source

_DEMONSTRATION = "emulator:bench_board"  # the emulator's own default is a flight
_POLL_S = 0.2


def open_board(text: str, options: SourceOptions, record: Path | None = None) -> Source:
    return open_source(
        _DEMONSTRATION if text == "emulator" else text, replace(options, rawest=True, reconnect=False), record
    )


def pieces(source: Source, cancel: threading.Event) -> Iterator[Piece]:
    """Until the board is unplugged or falls silent, or the work is cancelled."""
    while not (source.ended or cancel.is_set()):
        if piece := source.read(_POLL_S):
            yield piece
        elif source.status.state == "silent":
            return


def collect(
    source: Source, cancel: threading.Event, duration_s: float | None, on_news: Callable[[Recording], None]
) -> Recording:
    """All that comes, for `duration_s` by the board's clock. `on_news` hears of it all, now and then."""
    whole, fresh, due_s = Recording(), [], 0.0
    for piece in pieces(source, cancel):
        fresh.append(piece.recording)
        if time.monotonic() >= due_s:
            began_s = time.monotonic()
            whole, fresh = Recording.concatenate([whole, *fresh]), []
            if duration_s and whole.duration_s >= duration_s:
                break
            on_news(whole)
            due_s = time.monotonic() + max(_POLL_S, 10 * (time.monotonic() - began_s))  # hours of data take longer
    return Recording.concatenate([whole, *fresh])


def wait_for_removal(text: str, options: SourceOptions, cancel: threading.Event) -> None:
    """Until the port goes, or, behind an adapter that stays plugged in, until it falls silent."""
    with suppress(InputError), open_board(text, options) as source:
        for _ in pieces(source, cancel):
            pass


def wait_for_board(text: str, options: SourceOptions, cancel: threading.Event, on_news: Callable[[str], None]) -> None:
    """Until something that is understood comes from the port. `on_news` hears why nothing has."""
    while not cancel.is_set():
        try:
            with open_board(text, options) as source:
                if any(source.health().counts.frames for _ in pieces(source, cancel)):
                    return
        except InputError as error:
            on_news(str(error))
        cancel.wait(_POLL_S)
