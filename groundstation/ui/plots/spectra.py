"""The spectra of the plotted signals, beside the spectrogram of one of them."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QComboBox, QFrame

from firmware_bridge.errors import InputError
from groundstation.signals.spectra import Spectra, spectra_of
from groundstation.ui import theme
from groundstation.ui.plots.axes import Axes
from groundstation.ui.plots.time_plot import Curve
from groundstation.ui.scene import Scene
from groundstation.ui.tasks import Task
from groundstation.ui.widgets import button, column, label, row, save_picture


class SpectraPanel(QFrame):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._scene = scene
        self.spectra: dict[Curve, Spectra] = {}
        self.choice, self.reading = QComboBox(), label(role="muted")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.choice.currentIndexChanged.connect(self._draw)
        self.spectrum, self.spectrogram = Axes("frequency (Hz)", ""), Axes("time (s)", "frequency (Hz)")
        self.spectrum.setLogMode(y=True)
        self.curve, self.image = pg.PlotCurveItem(), pg.ImageItem(axisOrder="col-major")
        self.spectrum.box.addItem(self.curve)
        self.spectrogram.box.addItem(self.image)
        self.spectrogram.showGrid(x=False, y=False)
        self._colour_bar = pg.ColorBarItem(colorMap="viridis", interactive=False, width=10, colorMapMenu=False)
        self._colour_bar.setImageItem(self.image, insert_in=self.spectrogram.plotItem)
        export = button("PNG…", lambda: save_picture(scene, self, "spectrum.png"))
        self.setLayout(
            column(
                row(self.choice, self.reading, None, export), row(self.spectrum, self.spectrogram), margin=6, spacing=2
            )
        )
        self._drawn_for: tuple[theme.Theme, int] | None = None

    def analyse(self, samples: dict[Curve, tuple[np.ndarray, np.ndarray]]) -> None:
        def work(task: Task) -> dict[Curve, Spectra]:
            found, refusals = {}, []
            for index, (curve, (t_s, values)) in enumerate(samples.items()):
                task.report(index / len(samples))
                try:
                    found[curve] = spectra_of(t_s, values)
                except InputError as error:  # a slow signal must not cost the fast ones their spectra
                    refusals.append(error)
            if not found:
                raise refusals[0]
            return found

        self._scene.run("Computing spectra", work, self._present)

    def refresh(self) -> None:
        if self._drawn_for and self._drawn_for != (theme.current(), self._scene.flight.edition):
            self._present(self.spectra if self._drawn_for[1] == self._scene.flight.edition else {})

    def _present(self, spectra: dict[Curve, Spectra]) -> None:
        chosen, self.spectra = self.choice.currentText(), spectra
        self._drawn_for = (theme.current(), self._scene.flight.edition)
        self.choice.clear()
        self.choice.addItems(curve.label for curve in spectra)
        self.choice.setCurrentText(chosen)

    def _draw(self, index: int) -> None:
        for item in (self.curve, self.image):
            item.setVisible(index >= 0)
        if index < 0:
            self.reading.setText("Press Spectrum above the scopes.")
            return
        curve, spectra = list(self.spectra.items())[index]
        unit, peak = f"{curve.signal.unit or 1}/√Hz", spectra.density.argmax()
        self.reading.setText(f"Highest at {spectra.frequency_hz[peak]:.4g} Hz: {spectra.density[peak]:.3g} {unit}")
        self.spectrum.name_axis("left", unit)
        decades = np.log10(np.maximum(spectra.density, 1e-12))
        self.curve.setData(spectra.frequency_hz, decades, pen=theme.current().curve(curve.colour), antialias=True)
        span = (np.floor(decades.min()), np.floor(decades.max()) + 1)
        self.spectrum.box.setRange(xRange=(0, spectra.frequency_hz[-1]), yRange=span, padding=0.02)
        self._draw_spectrogram(spectra, unit)

    def _draw_spectrogram(self, spectra: Spectra, unit: str) -> None:
        decibels = 20 * np.log10(np.maximum(spectra.densities, 1e-12))
        step_s, step_hz = np.ptp(spectra.t_s) / (len(spectra.t_s) - 1), spectra.coarse_hz[0]
        area = QRectF(spectra.t_s[0] - step_s / 2, step_hz / 2, len(spectra.t_s) * step_s, spectra.coarse_hz[-1])
        self.image.setImage(decibels, autoLevels=False)
        self.image.setRect(area)
        self.spectrogram.box.setRange(area, padding=0)
        known = decibels[np.isfinite(decibels)]
        low, high = np.percentile(known, (5, 99.9)) if len(known) else (0, 1)
        self._colour_bar.setLevels((low, max(high, low + 1)))
        scale, colours = self._colour_bar.getAxis("right"), theme.current()
        scale.setTextPen(colours.muted)
        scale.setStyle(tickFont=theme.font(11))
        scale.setWidth(48)
        scale.setLabel(f"dB re 1 {unit}", color=colours.muted, **{"font-size": "11px"})
