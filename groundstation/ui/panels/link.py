"""Link health: each stream's rate, and all that was lost on the way."""

import math

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QGridLayout, QLabel

from groundstation.live.session import Snapshot
from groundstation.ui.painting import UNKNOWN, number
from groundstation.ui.widgets import label, set_role

_STREAMS = {"imu": "IMU", "gnss": "GNSS", "baro": "Baro", "mag": "Compass", "range": "Range"}
_LOSSES = ("Lost packets", "Bad checksums", "Dropped", "Reconnections", "Latency, p99")
_SILENT_S, _SILENT_STEPS = 1.5, 4


class LinkPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.figures: dict[str, QLabel] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 2, 8, 8)
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(4)
        grid.setColumnMinimumWidth(2, 8)
        for place, names in ((0, _STREAMS.values()), (3, _LOSSES)):
            grid.setColumnStretch(place + 1, 1)
            for index, name in enumerate(names):
                self.figures[name] = label(UNKNOWN)
                grid.addWidget(label(name, "muted"), index, place)
                grid.addWidget(self.figures[name], index, place + 1, Qt.AlignmentFlag.AlignRight)
        self.setMaximumHeight(self.sizeHint().height())

    def present(self, snapshot: Snapshot) -> None:
        health = snapshot.health
        for key, name in _STREAMS.items():
            stream = health.streams.get(key)
            if stream is None or not stream.rate_hz:
                self._set(name, UNKNOWN)
            elif stream.silent_s > max(_SILENT_S, _SILENT_STEPS / stream.rate_hz):
                self._set(name, "silent", alarming=snapshot.state != "ended")
            else:
                self._set(name, number(stream.rate_hz, ".0f" if stream.rate_hz > 9.9 else ".1f", " Hz"))
        counts = (health.counts.lost_frames, health.counts.bad_checksums, health.dropped_samples, health.reconnections)
        for name, count in zip(_LOSSES, counts, strict=False):
            self._set(name, str(count), alarming=count > 0)
        self._set(_LOSSES[-1], number(snapshot.latency_ms.get("p99") or math.nan, ".1f", " ms"))

    def _set(self, name: str, words: str, alarming: bool = False) -> None:
        self.figures[name].setText(words)
        set_role(self.figures[name], "alarming" if alarming else "")
