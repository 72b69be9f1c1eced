"""The flight view: two horizons, the track, the board, and the angles and the height against time."""

from groundstation.signals.reading import angles_less_ours_deg, our_reading_at, reading_at
from groundstation.signals.signal import Signal
from groundstation.signals.tabulate import ANGLES, AUTOPILOT_ATTITUDE, FILTER, SOLUTION, TRUTH
from groundstation.ui.docks import Dock, Workspace
from groundstation.ui.instruments.board import BoardView
from groundstation.ui.instruments.flight_display import HorizonDisplay, PrimaryFlightDisplay
from groundstation.ui.painting import number
from groundstation.ui.plots.time_plot import Curve, TimePlot
from groundstation.ui.scene import Scene
from groundstation.ui.track import TrackView
from groundstation.ui.views.vertical import OUR_HEIGHT, source_curves
from groundstation.ui.widgets import column, frame


class FlightView(Workspace):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self.ours, self.other = PrimaryFlightDisplay(), HorizonDisplay()
        self.board, self.track = BoardView(), TrackView(scene)
        roll, pitch, yaw = (Curve(Signal(SOLUTION, name), name[:-4], colour) for colour, name in enumerate(ANGLES))
        self.tilt = TimePlot(scene, "tilt (°)", [pitch, roll], least_range=4)
        self.yaw = TimePlot(scene, "yaw (°)", [yaw], least_range=10)
        self.heights = TimePlot(scene, "above the start (m)", [*source_curves(), OUR_HEIGHT], least_range=4)
        self.heights.turn = 1
        self.tilt.axes.stack_on_another()
        angles = column(spacing=0)
        angles.addWidget(self.tilt, 1)
        angles.addWidget(self.yaw, 1)
        self._other_dock = Dock("Second opinion", self.other)
        self.lay_out(
            (53, {Dock("Our solution", self.ours): 41, self._other_dock: 26, Dock("Ground track", self.track): 33}),
            (47, {Dock("Angles", frame(angles)): 41, Dock("Height", self.heights): 39, Dock("Board", self.board): 20}),
        )

    def refresh(self) -> None:
        self._refresh_ours()
        self._refresh_other()
        for panel in (self.track, self.tilt, self.yaw, self.heights):
            if panel.isVisible():
                panel.refresh()

    def _refresh_ours(self) -> None:
        flight, t_s = self._scene.flight, self._scene.playhead.t_s
        reading = our_reading_at(flight, t_s, self._scene.silence_s)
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
        self._other_dock.caption.setText(f"{caption}, and Δ from ours")
