"""What a user can say about how a log is read."""

from typing import Annotated

from msgspec import Meta

from firmware_bridge.toml_files import Table


class ColumnGroup(Table, frozen=True):
    """Where one quantity is in a CSV file. Whatever is left out is taken from the header."""

    columns: tuple[str | Annotated[int, Meta(ge=1)], ...] | None = None  # names, or numbers from 1; () ignores it
    unit: str | None = None
    # For raw counts: the value in `unit` is (cell - offset) * scale.
    scale: Annotated[float, Meta(ge=-1e30, le=1e30)] = 1.0
    offset: Annotated[float, Meta(ge=-1e30, le=1e30)] = 0.0


class CsvMapping(Table, frozen=True):
    """A mapping file: what a CSV file's header leaves unsaid. Each table is named for a quantity."""

    version: int = 1
    rate_hz: Annotated[float, Meta(gt=0, le=1e7)] | None = None  # for a file without times
    axes: str | None = None  # where the file's x, y and z point, such as "flu"
    time: ColumnGroup = ColumnGroup()
    gyro: ColumnGroup = ColumnGroup()
    accel: ColumnGroup = ColumnGroup()
    mag: ColumnGroup = ColumnGroup()
    pressure: ColumnGroup = ColumnGroup()
    range: ColumnGroup = ColumnGroup()
    temperature: ColumnGroup = ColumnGroup()
    latitude: ColumnGroup = ColumnGroup()
    longitude: ColumnGroup = ColumnGroup()
    altitude: ColumnGroup = ColumnGroup()
    velocity: ColumnGroup = ColumnGroup()
    horizontal_accuracy: ColumnGroup = ColumnGroup()
    vertical_accuracy: ColumnGroup = ColumnGroup()
    speed_accuracy: ColumnGroup = ColumnGroup()


class ReadOptions(Table, frozen=True):
    """The choices that `read_log` takes."""

    use: tuple[str, ...] = ()  # sensor instances to take in place of the first of their kind: "imu2", "baro2"
    mapping: CsvMapping = CsvMapping()
    vehicle: int | None = None  # the MAVLink system to follow; by default the first heard
    raw_imu_scale: tuple[float, float, float] | None = None  # m/s², rad/s and µT for each count of RAW_IMU

    @property
    def names_an_imu(self) -> bool:
        return any(instance.startswith("imu") for instance in self.use)
