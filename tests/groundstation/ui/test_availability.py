import sys

import pytest

from groundstation.ui import availability
from groundstation.ui.availability import debian_package, why_no_window

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="X11 and its libraries")


@on_linux
def test_no_display_is_said(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert why_no_window().startswith("there is no display")


def test_a_platform_that_starts_gives_no_reason(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert why_no_window() is None


def test_an_abort_in_qt_becomes_one_line(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    monkeypatch.setattr(availability, "_missing_libraries", list)
    reason = why_no_window()
    assert "no-such-platform" in reason
    assert "\n" not in reason


def test_a_library_that_will_not_load_is_named_by_its_package(monkeypatch):
    failure = "raise ImportError('libEGL.so.1: cannot open shared object file: No such file or directory')"
    monkeypatch.setattr(availability, "_TRY_QT", failure)
    monkeypatch.setattr(availability, "_missing_libraries", lambda: ["libxcb-cursor.so.0"])
    assert "apt install libegl1 libxcb-cursor0" in why_no_window()


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libX11-xcb.so.1", "libx11-xcb1"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_packages_are_named_as_debian_names_them(library, package):
    assert debian_package(library) == package
