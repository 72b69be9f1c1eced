"""The instant and the span of time that every panel shows."""

LIVE_SPAN_S = 30.0
SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0)
_NARROWEST_S = 0.01


class Playhead:
    """On the source's own clock. On a link it rides the newest sample until it is paused or moved."""

    def __init__(self, start_s: float = 0.0, end_s: float = 0.0, live: bool = False) -> None:
        self.start_s, self.end_s = start_s, end_s
        self.t_s = start_s
        self.live = live
        self.playing = live
        self.speed = 1.0
        self.span_s = (start_s, start_s + LIVE_SPAN_S if live else max(end_s, start_s + 1))
        self.selection_s: tuple[float, float] | None = None  # the span picked for a spectrum or an export

    @property
    def following(self) -> bool:
        return self.live and self.playing

    def extend(self, start_s: float, end_s: float) -> None:
        """The data now covers these times."""
        self.start_s, self.end_s = start_s, end_s
        if self.following:
            width_s = self.span_s[1] - self.span_s[0]
            left_s = max(start_s, end_s - width_s)
            self.t_s, self.span_s = end_s, (left_s, left_s + width_s)
        elif self.t_s < start_s:
            self._move(start_s)

    def advance(self, elapsed_s: float) -> None:
        if self.playing and not self.live:
            self._move(self.t_s + elapsed_s * self.speed)
            self.playing = self.t_s < self.end_s

    def toggle(self) -> None:
        if not self.playing and not self.live and self.t_s >= self.end_s:
            self._move(self.start_s)
        self.playing = not self.playing

    def change_speed(self, notches: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + notches, 0), len(SPEEDS) - 1)]

    def seek(self, t_s: float) -> None:
        self.playing = self.playing and not self.live
        self._move(t_s)

    def zoom(self, factor: float, about_s: float) -> None:
        left_s, right_s = self.span_s
        widest_s = max(self.end_s - self.start_s, 10 * LIVE_SPAN_S if self.live else 1.0)
        width_s = min(max((right_s - left_s) * factor, _NARROWEST_S), widest_s)
        self._show(about_s - (about_s - left_s) * width_s / (right_s - left_s), width_s)

    def pan(self, by_s: float) -> None:
        self.playing = self.playing and not self.live
        self._show(self.span_s[0] + by_s, self.span_s[1] - self.span_s[0])

    def show_all(self) -> None:
        self._show(self.start_s, LIVE_SPAN_S if self.following else max(self.end_s - self.start_s, 1.0))

    def _move(self, t_s: float) -> None:
        self.t_s = min(max(t_s, self.start_s), self.end_s)
        left_s, right_s = self.span_s
        if not left_s <= self.t_s <= right_s:
            self._show(self.t_s - (right_s - left_s) * (0.1 if self.playing else 0.5), right_s - left_s)

    def _show(self, left_s: float, width_s: float) -> None:
        left_s = max(min(left_s, self.end_s - width_s), self.start_s)
        self.span_s = (left_s, left_s + width_s)
