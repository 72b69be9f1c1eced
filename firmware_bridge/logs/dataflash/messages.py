"""A DataFlash log's records, split by instance and placed on one time line."""

import numpy as np

from firmware_bridge.logs.dataflash.layout import DataFlashFile
from firmware_bridge.logs.records import Records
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
        self._placed: dict[str, list[Records]] = {}
        self._split = {name: _by_instance(records) for name, records in self.stored.items()}
        timed = [each for name in self.stored if name != "PARM" for each in self._split[name] if _is_timed(each)]
        imus = (each for each in timed if each.name == "IMU")
        self._leading = leading = next(imus, None) or max(timed, key=len, default=Records())
        self.timeline = Timeline(leading.name, _stamps_s(leading), leading.position)
        values = self.stored.get("PARM", Records())
        self.parameters = dict(zip(values.text("Name"), values.get("Value").tolist(), strict=True))

    def all(self, *names: str) -> list[Records]:
        """Every instance, whether told apart by a field or, in older logs, by these names. Some may be empty."""
        for name in names:
            if name not in self._placed:
                self._placed[name] = [self._place(records) for records in self._split.get(name, [Records()])]
        return [records for name in names for records in self._placed[name]]

    def first(self, *names: str) -> Records:
        """The first instance that has records of the first of these kinds that has; empty if none has."""
        return next((records for name in names for records in self.all(name) if len(records)), Records())

    def events(self, name: str) -> Records:
        """Records that are each of interest, so that none is set aside for its stamp."""
        records = self.stored.get(name, Records())
        return records.timed(self.timeline.instants(_stamps_s(records), records.position))

    def _place(self, records: Records) -> Records:
        if records is self._leading:
            return records.timed(self.timeline.leading_times())
        if not _is_timed(records):
            return records.timed(self.timeline.at(records.position))
        strict = records.name.startswith(_IMU_KINDS)
        t_s = self.timeline.place(records.name, _stamps_s(records), records.position, strict=strict)
        return records.timed(t_s)


def _by_instance(records: Records) -> list[Records]:
    field = next(filter(records.has, _INSTANCE_FIELDS), None)
    if field is None:
        return [records]
    instance = records.get(field)
    last = int(instance[(instance >= 0) & (instance < MAX_INSTANCES)].max(initial=0))
    return [records.where(instance == number) for number in range(last + 1)]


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
