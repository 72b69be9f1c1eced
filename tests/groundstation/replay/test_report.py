"""The report in a real browser."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx
from scipy.signal import welch

from groundstation.replay.report.page import write_report
from groundstation.reports.signals import height_sources, spectrum


@pytest.fixture(scope="module")
def report(analysis, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "flight.html"
    write_report(path, "<u>flight</u>.bin", analysis)
    return path


@pytest.fixture
def page(report):
    """The open report. It must ask for nothing but itself, and raise no error."""
    browser_path = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser_path:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser_path) as browser:
        page, heard = browser.new_page(offline=True), []
        page.on("request", lambda request: heard.append(request.url))
        page.on("pageerror", heard.append)
        page.on("console", heard.append)
        page.goto(report.as_uri())
        yield page
        assert heard == [report.as_uri()]


def test_text_from_the_log_stays_text_and_the_time_axes_zoom_together(page):
    def figure(title):
        return page.locator("figure").filter(has=page.get_by_role("heading", name=title, exact=True))

    def time_ticks(title):
        texts = figure(title).locator("> svg > text[text-anchor=middle]").all_text_contents()
        return [float(text) for text in texts[:-2]]  # the last two name the axes

    assert page.locator("h1").text_content() == "<u>flight</u>.bin"
    assert "</script><img src=x" in page.locator("section").first.text_content()
    assert page.locator("img, b, i, u").count() == 0
    assert page.evaluate("window.harmed") is None

    assert time_ticks("Roll") == list(range(0, 90, 10))
    page.get_by_role("button", name="40.0").first.click()
    assert time_ticks("Roll") == time_ticks("Battery voltage") == list(range(35, 46))
    assert figure("Ground track").locator(".outside").count() == 3

    plot = figure("Height above the start").locator("> svg")
    width = plot.bounding_box()["width"]
    plot.drag_to(plot, source_position={"x": 0.3 * width, "y": 50}, target_position={"x": 0.5 * width, "y": 50})
    assert 37 < min(time_ticks("Roll")) < max(time_ticks("Roll")) < 40
    plot.hover()
    assert "groundstation: 20 m" in figure("Height above the start").locator(".reading").text_content()
    plot.dblclick()
    assert time_ticks("Roll") == list(range(0, 90, 10))


def test_the_findings_come_first_and_each_height_has_its_datum(report):
    text = report.read_text(encoding="utf-8")
    places = [
        text.index(f"<h2>{title}</h2>")
        for title in ("Findings", "Track", "Attitude", "Heights", "Spectra", "Link health")
    ]
    assert places == sorted(places)
    assert "GNSS from mean sea level, shifted -100.0 m" in text


def test_heights_lie_over_ours_once_their_offsets_are_taken_off(analysis):
    heights = height_sources(analysis.recording, analysis.solution)
    assert [each.source for each in heights] == ["groundstation", "autopilot", "barometer", "GNSS"]
    assert [(each.height_m - each.offset_m).max() for each in heights] == approx([20] * 4, abs=0.02)


def test_the_spectrum_is_welchs():
    values = np.random.default_rng(1).normal(size=5000) + np.sin(np.arange(5000))
    frequency_hz, density = spectrum(np.arange(5000) / 200, values)
    their_hz, their_power = welch(values, 200, nperseg=1024)
    assert frequency_hz == approx(their_hz[1:-1])
    assert density == approx(np.sqrt(their_power[1:-1]))


def test_the_spectrum_of_bursts_ignores_the_gaps_between_them():
    t_s = (np.arange(256) / 1000 + np.arange(8)[:, None] * 1.2345).ravel()
    frequency_hz, density = spectrum(t_s, np.sin(2 * np.pi * 125 * t_s))
    assert frequency_hz[density.argmax()] == approx(125)
    assert len(spectrum(t_s[:20], t_s[:20])[0]) == 0
