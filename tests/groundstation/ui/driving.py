"""Using the window as a person does, and seeing what it draws."""

import time

import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QColor, QImage
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication


def until(condition, timeout_s=240):
    """Let the window run until this holds. A first run may have to compile."""
    deadline_s = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
        QApplication.processEvents()
    return outcome


def settle(console):
    """Let all work end, and all that it changed be drawn."""
    console.refresh()
    until(lambda: not console.scene.tasks)
    for _ in range(2):
        console.refresh_status()
        console.refresh()
        QApplication.processEvents()


def click(widget, x=None, y=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=QPoint() if x is None else QPoint(round(x), round(y)))


def tick(box):
    click(box, 6, box.height() / 2)


def click_row(view, row):
    centre = view.visualRect(view.model().index(row, 0)).center()
    click(view.viewport(), centre.x(), centre.y())


def press(console, key, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(console, key, modifier)


def said(console):
    return console.banner.message.text() if console.banner.isVisible() else ""


def listed(view):
    return [view.item(row).text() for row in range(view.count())]


def pixels(widget):
    """Rows of (red, green, blue)."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return rows.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def where(widget, colour, tolerance=12):
    """Which pixels have this colour."""
    return np.abs(pixels(widget) - QColor(colour).getRgb()[:3]).max(axis=2) <= tolerance


def drawn(plot, label):
    """The times and values of a plot's curve."""
    return next(item.getData() for curve, item in plot.items.items() if curve.label == label)
