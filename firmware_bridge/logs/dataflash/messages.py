"""A DataFlash log's records, split by instance and placed on one time line."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.logs.assembly import changes
from firmware_bridge.logs.dataflash.layout import DataFlashFile
from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.logs.timeline import Timeline

MAX_INSTANCES = 8
_INSTANCE_FIELDS = ("I", "Instance", "Inst", "IMU", "C")
_IMU_KINDS = ("IMU", "ACC", "GYR")


class Messages:
    def __init__(self, file: DataFlashFile) -> None:
        self.stored: dict[str, Records] = {}
        self.warnings: list[str] = []
        for records in sorted((pile.records() for pile in file.piles.values()), key=len, reverse=True):
            if len(records) and self.stored.setdefault(records.name, records) is not records:
                self.warnings.append(f"{len(records):,} {records.name} records in a second layout were skipped")
        self._placed: dict[tuple[str, int], Records] = {}
        self._events: dict[str, Records] = {}
        longest_first = (each for name in ("IMU", *self.stored) if name != "PARM" for each in self._instances(name))
        key, leading = next((each for each in longest_first if _is_timed(each[1])), (("", 0), NO_RECORDS))
        self.timeline = Timeline(leading.name, _stamps_s(leading), leading.position)
        self._placed[key] = leading.timed(self.timeline.leading_times())
        values = self.stored.get("PARM", NO_RECORDS)
        self.parameters = dict(zip(values.text("Name"), values.get("Value").tolist(), strict=True))

    def all(self, *names: str) -> list[Records]:
        """The instances, told apart by a field or, in older logs, by these names, up to the last that has records."""
        instances = [self._place(*each) for name in names for each in self._instances(name)]
        while instances and not len(instances[-1]):
            instances.pop()
        return instances

    def first(self, *names: str) -> Records:
        """The first instance that has records of the first of these kinds that has; empty if none has."""
        instances = (self._place(*each) for name in names for each in self._instances(name))
        return next(filter(len, instances), NO_RECORDS)

    def events(self, name: str) -> Records:
        """Records that are each of interest, so that none is set aside for its stamp."""
        if name not in self._events:
            records = self.stored.get(name, NO_RECORDS)
            self._events[name] = records.timed(self.timeline.instants(_stamps_s(records), records.position))
        return self._events[name]

    def _instances(self, name: str) -> Iterator[tuple[tuple[str, int], Records]]:
        records = self.stored.get(name, NO_RECORDS)
        field = next(filter(records.has, _INSTANCE_FIELDS), None)
        if field is None:
            yield (name, 0), records
            return
        instance = records.get(field)
        for number in range(int(instance.max(initial=0, where=instance < MAX_INSTANCES)) + 1):
            yield (name, number), self._placed.get((name, number)) or records.where(instance == number)

    def _place(self, key: tuple[str, int], records: Records) -> Records:
        if key not in self._placed and len(records):
            strict, position = records.name.startswith(_IMU_KINDS), records.position
            if _is_timed(records):
                t_s = self.timeline.place(records.name, _stamps_s(records), position, strict=strict)
            else:
                t_s = self.timeline.at(position)
                t_s = np.where(changes(t_s), t_s, np.nan) if strict else t_s
            self._placed[key] = records.timed(t_s)
        return self._placed.get(key, NO_RECORDS)


def _time_field(records: Records) -> tuple[str, float]:
    """The field that holds the boot clock, and its ticks in a second."""
    if records.has("SampleUS") and records.name != "ISBH":
        return "SampleUS", 1e6
    if records.has("TimeUS"):
        return "TimeUS", 1e6
    # In the old GPS record TimeMS is the time of week.
    return "T" if records.name.startswith("GPS") else "TimeMS", 1e3


def _is_timed(records: Records) -> bool:
    return len(records) > 0 and records.has(_time_field(records)[0])


def _stamps_s(records: Records) -> np.ndarray:
    field, ticks_per_s = _time_field(records)
    return records.get(field) / ticks_per_s
