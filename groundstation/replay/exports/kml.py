"""The tracks and the findings as KML, for Google Earth and GIS tools."""

import html
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from firmware_bridge.errors import InputError
from firmware_bridge.files import whole_file
from firmware_bridge.tables import Columns
from groundstation.findings.series import evenly, runs
from groundstation.replay.analysis import Analysis
from groundstation.reports.xml_text import xml_text

_STEP_S = 0.1
_MOST_POINTS = 60_000  # Google Earth draws no line of more than 65,536


def write(path: Path, analysis: Analysis, columns: Sequence[str]) -> None:
    ours = _places(analysis.solution)
    known = ours[np.isfinite(ours[:, 1:3]).all(axis=1)]
    if not len(known):
        raise InputError(f"cannot write {path}: the log gives no position to draw; choose .csv, .parquet or .mcap")
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = xml_text(path.stem)
    _add_track(document, "groundstation", ours, "ffb27200")
    _add_track(document, "autopilot", _places(analysis.recording.onboard.position), "ff005ed5")
    for finding in analysis.findings:
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = f"{finding.t_s:.1f} s: {finding.kind}"
        # Viewers show a description as HTML, so text is escaped for that as well as for XML.
        SubElement(placemark, "description").text = html.escape(xml_text(f"{finding.severity}: {finding.message}"))
        _add_geometry(placemark, "Point", known[[np.abs(known[:, 0] - finding.t_s).argmin()]])
    indent(root)
    with whole_file(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _places(track: Columns) -> np.ndarray:
    """Rows of time, longitude, latitude and altitude, thinned evenly in time."""
    t_s = track["t_s"]
    step_s = max(_STEP_S, np.ptp(t_s) / _MOST_POINTS if len(t_s) else 0)
    kept = evenly(t_s, step_s)
    return np.column_stack([track[name][kept] for name in ("t_s", "lon_deg", "lat_deg", "alt_m")])


def _add_track(document: Element, name: str, places: np.ndarray, colour_abgr: str) -> None:
    stretches = [places[first:end] for first, end in runs(np.isfinite(places[:, 1:3]).all(axis=1)) if end - first > 1]
    if not stretches:
        return
    placemark = SubElement(document, "Placemark")
    SubElement(placemark, "name").text = name
    style = SubElement(SubElement(placemark, "Style"), "LineStyle")
    SubElement(style, "color").text = colour_abgr
    SubElement(style, "width").text = "3"
    lines = SubElement(placemark, "MultiGeometry")
    for stretch in stretches:
        _add_geometry(lines, "LineString", stretch)


def _add_geometry(parent: Element, tag: str, places: np.ndarray) -> None:
    geometry = SubElement(parent, tag)
    has_altitude = np.isfinite(places[:, 3]).all()
    SubElement(geometry, "altitudeMode").text = "absolute" if has_altitude else "clampToGround"
    SubElement(geometry, "coordinates").text = " ".join(
        f"{lon:.8f},{lat:.8f},{alt if has_altitude else 0:.2f}" for _, lon, lat, alt in places
    )
