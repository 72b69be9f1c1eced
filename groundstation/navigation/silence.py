"""Noticing that a sensor has stopped."""

from firmware_bridge.compiled import subkernel
from groundstation.navigation.events import Event, Source
from groundstation.navigation.journal import note_end, note_event
from groundstation.navigation.records import FLAG, FLOAT, Record, layout

PULSE = layout(heard_s=FLOAT, interval_s=FLOAT, heard=FLAG, silent=FLAG)

_LEAST_S = 2.0
_LEAST_ON_A_RADIO_S = 10.0  # where the IMU is slow the link is a radio, which drops everything now and then


@subkernel
def hear(pulse: Record, t_s: float) -> None:
    """Note that a sample came, even one too old to use."""
    if not pulse.heard:
        pulse.interval_s = 0.5
    elif t_s > pulse.heard_s:
        pulse.interval_s += 0.2 * (min(t_s - pulse.heard_s, 2.0 * pulse.interval_s) - pulse.interval_s)
    pulse.heard_s, pulse.heard = t_s, True


@subkernel
def watch(pulse: Record, core: Record, event: Event, source: Source) -> None:
    patience_s = max(_LEAST_ON_A_RADIO_S if core.slow else _LEAST_S, 4.0 * pulse.interval_s)
    if pulse.silent and core.t_s - pulse.heard_s < patience_s / 2.0:
        note_end(core.journal, event, source, pulse.heard_s)
        pulse.silent = False
    elif pulse.heard and not pulse.silent and core.t_s - max(pulse.heard_s, core.resumed_s) > patience_s:
        note_event(core.journal, event, source, pulse.heard_s, pulse.interval_s, 0.0)
        pulse.silent = True
