"""The range finder in the combined filter, over flat ground or a terrain grid."""

import math

from firmware_bridge.compiled import subkernel
from firmware_bridge.terrain import VOID, Terrain
from groundstation.navigation import kalman
from groundstation.navigation.core import speed_m_s
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_event, note_innovation
from groundstation.navigation.records import FLAG, FLOAT, Record, layout
from groundstation.navigation.vertical import channel as channels
from groundstation.navigation.vertical import filter as vertical
from groundstation.navigation.vertical.channel import COMBINED

RANGE_FINDER = layout(heard_s=FLOAT, refused_s=FLOAT, started=FLAG, mapped=FLAG)

_LEAST_UPRIGHT = math.cos(math.radians(35.0))
_GATE, _PATIENCE_S = 4.0, 1.0


@subkernel
def terrain_alt_m(terrain: Terrain, lat_deg: float, lon_deg: float) -> float:
    """Bilinear between the posts; NaN off the grid or beside a void."""
    last = len(terrain.alt_m) - 1
    row, column = (terrain.south_deg + 1.0 - lat_deg) * last, (lon_deg - terrain.west_deg) % 360.0 * last
    if not (0.0 <= row < last and column < last):
        return math.nan
    alt_m = 0.0
    for i in range(int(row), int(row) + 2):
        for j in range(int(column), int(column) + 2):
            if terrain.alt_m[i, j] == VOID:
                return math.nan
            alt_m += terrain.alt_m[i, j] * (1.0 - abs(row - i)) * (1.0 - abs(column - j))
    return alt_m


@subkernel
def fill_model(finder: Record, channel: Record, core: Record) -> None:
    """The ground changes with the distance flown."""
    if finder.started:
        settings = core.tuning.range
        channel.model.map_error.sigma = settings.terrain_error_m
        channel.model.map_error.correlation_s = settings.terrain_correlation_m / (0.02 + speed_m_s(core))


@subkernel
def take_reading(finder: Record, channel: Record, core: Record, sample: Record, terrain: Terrain) -> None:
    dt_s, finder.heard_s = max(sample.t_s - finder.heard_s, 0.01), sample.t_s
    upright = core.ins.ned_from_body[2, 2]
    if upright < _LEAST_UPRIGHT or not core.tuning.height_aided:
        return
    settings, combined = core.tuning.range, channel.filters[COMBINED]
    clearance_m, age_s, map_alt_m = sample.range_m * upright, core.t_s - sample.t_s, math.nan
    if core.located and channel.has_datum:
        map_alt_m = terrain_alt_m(terrain, math.degrees(core.ins.lat_rad), math.degrees(core.ins.lon_rad))
    mapped = not math.isnan(map_alt_m)
    if not finder.started or mapped != finder.mapped:
        channels.wake(channel, core, COMBINED)
        kalman.forget(combined, vertical.RANGE_SCALE, settings.scale)
        combined.estimate[vertical.MAP_ERROR] = 0.0
        kalman.forget(combined, vertical.MAP_ERROR, settings.terrain_error_m)
        if not mapped:
            channels.set_level(
                combined, vertical.GROUND, vertical.observe_range(combined, clearance_m, map_alt_m, age_s)
            )
        finder.started, finder.mapped, finder.refused_s = True, mapped, math.nan

    innovation_m = vertical.observe_range(combined, clearance_m, map_alt_m, age_s)
    variance = (settings.noise_m**2 + (0.01 * clearance_m) ** 2) * max(1.0, 0.1 / dt_s)
    sigma_m = math.sqrt(kalman.predicted_variance(combined) + variance)
    if abs(innovation_m) > _GATE * sigma_m:  # a roof, a tree or a ledge
        if math.isnan(finder.refused_s):
            finder.refused_s = core.t_s
        if core.t_s - finder.refused_s < _PATIENCE_S:
            note_innovation(core.journal, Source.RANGE, 0, innovation_m, sigma_m, False)
            return
        note_event(core.journal, Event.LEVEL_RESET, Source.RANGE, finder.refused_s, innovation_m, 0.0)
        kalman.loosen(combined, vertical.MAP_ERROR if mapped else vertical.GROUND, 10.0 * innovation_m)
    finder.refused_s = math.nan
    channels.take(channel, core, COMBINED, Source.RANGE, innovation_m, variance)
