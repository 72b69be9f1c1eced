"""A ULog's topics, placed on one time line."""

import numpy as np

from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.logs.timeline import Timeline
from firmware_bridge.logs.ulog.file import ULogFile

_IMU_TOPICS = ("sensor_combined", "vehicle_imu", "sensor_gyro")
_STALE_S = 2.0


class Topics:
    """Each record's `t_s` is when it was published."""

    def __init__(self, file: ULogFile) -> None:
        self.parameters = file.parameters
        self._start_s = file.start_s
        self.stored = {key: records for key, pile in sorted(file.topics.items()) if len(records := pile.records())}
        self._placed: dict[str, list[Records]] = {}
        self._leading = leading = self.stored.get((_IMU_TOPICS[0], 0)) or max(
            self.stored.values(), key=len, default=NO_RECORDS
        )
        self.timeline = Timeline(leading.name, leading.get("timestamp") / 1e6, leading.position)

    def all(self, topic: str) -> list[Records]:
        """Every instance of a topic that has records."""
        if topic not in self._placed:
            self._placed[topic] = [self._place(records) for (name, _), records in self.stored.items() if name == topic]
        return self._placed[topic]

    def first(self, *topics: str) -> Records:
        """The first instance of the first of these topics that has records; empty if none has."""
        return next((records for topic in topics for records in self.all(topic) if len(records)), NO_RECORDS)

    def _place(self, records: Records) -> Records:
        if records is self._leading:
            return records.timed(self.timeline.leading_times())
        stamps_s = records.get("timestamp") / 1e6
        if not stamps_s.any():  # a driver that never set it
            stamps_s[:] = np.nan
        # When logging starts, each topic's last publication is written, however old.
        if stamps_s[0] < self._start_s - _STALE_S and not np.any(stamps_s[1:2] < self._start_s - _STALE_S):
            records, stamps_s = records.where(np.arange(len(records)) > 0), stamps_s[1:]
        t_s = self.timeline.place(records.name, stamps_s, records.position, strict=records.name in _IMU_TOPICS)
        return records.timed(t_s)


def sampled_s(records: Records) -> np.ndarray:
    """When each record's measurement was taken, where the firmware says and is plausible; otherwise `t_s`."""
    age_s = (records.get("timestamp") - records.get("timestamp_sample")) / 1e6
    t_s = records.t_s - np.where((age_s >= 0) & (age_s < 1), age_s, 0)
    return t_s if np.all(np.diff(t_s) > 0) else records.t_s
