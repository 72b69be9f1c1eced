"""The flight view: two horizons, the track, the board, and the angles and the height against time."""

from groundstation.signals.reading import angles_less_ours_deg, reading_at
from groundstation.signals.signal import Signal
from groundstation.signals.tabulate import ANGLES, AUTOPILOT_ATTITUDE, FILTER, SOLUTION, TRUTH
from groundstation.ui import theme
from groundstation.ui.docks import Dock, Workspace
from groundstation.ui.instruments.board import BoardView
from groundstation.ui.instruments.flight_display import HorizonDisplay, PrimaryFlightDisplay
from groundstation.ui.painting import number
from groundstation.ui.plots.time_plot import Curve, TimePlot
from groundstation.ui.scene import Scene
from groundstation.ui.track import TrackView
from groundstation.ui.views.vertical import OUR_HEIGHT, source_curves


class FlightView(Workspace):
    def __init__(self, scene: Scene) -> None:
        ours, other, board, track = PrimaryFlightDisplay(), HorizonDisplay(), BoardView(), TrackView(scene)
        colours = (theme.VERMILION, theme.GREEN, theme.BLUE)  # as the board's x, y and z
        curves = [
            Curve(Signal(SOLUTION, name), name[:-4], colour) for name, colour in zip(ANGLES, colours, strict=True)
        ]
        angles = TimePlot(scene, "angle (°)", curves[::-1], least_range=4)
        height = TimePlot(scene, "above the start (m)", [*source_curves(), OUR_HEIGHT], least_range=4)
        other_dock = Dock("Second opinion", other)
        super().__init__(
            (55, {Dock("Our solution", ours): 41, other_dock: 26, Dock("Ground track", track): 33}),
            (45, {Dock("Angles", angles): 41, Dock("Height", height): 39, Dock("Board", board): 20}),
        )
        self.ours, self.other, self.board, self.track, self.angles, self.height_plot = (
            ours,
            other,
            board,
            track,
            angles,
            height,
        )
        self._scene, self._other_caption = scene, other_dock.caption

    def refresh(self) -> None:
        self._refresh_ours()
        self._refresh_other()
        for panel in (self.track, self.angles, self.height_plot):
            if panel.isVisible():
                panel.refresh()

    def _refresh_ours(self) -> None:
        flight, t_s = self._scene.flight, self._scene.playhead.t_s
        reading = reading_at(flight[SOLUTION], t_s, self._scene.silence_s)
        figures = {
            "roll": number(reading.roll_deg, "z.1f", "°"),
            "pitch": number(reading.pitch_deg, "z.1f", "°"),
            "tilt σ": number(flight[FILTER].value_at("sigma_tilt_deg", t_s), ".2f", "°"),
            "heading σ": number(flight[FILTER].value_at("sigma_yaw_deg", t_s), ".1f", "°"),
            "climb": number(reading.climb_m_s, "z.1f", " m/s"),
        }
        self.ours.present(reading, figures)
        self.board.present(reading.quaternion, reading.flag)

    def _refresh_other(self) -> None:
        flight, t_s = self._scene.flight, self._scene.playhead.t_s
        other, caption = (
            (TRUTH, "The truth") if len(flight[TRUTH]) else (AUTOPILOT_ATTITUDE, "The autopilot's estimate")
        )
        differences = zip(("Δ roll", "Δ pitch", "Δ heading"), angles_less_ours_deg(flight, t_s, other), strict=True)
        figures = {name: number(angle_deg, "+z.1f", "°") for name, angle_deg in differences}
        self.other.present(reading_at(flight[other], t_s, self._scene.silence_s), figures)
        self._other_caption.setText(f"{caption}, and Δ from ours")
