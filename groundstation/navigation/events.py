"""The records that a solution carries beside its rows: an innovation for each measurement, and events."""

from enum import IntEnum, auto

from groundstation.navigation.records import FLAG, FLOAT, layout


class Source(IntEnum):
    """Where a measurement or an event came from."""

    NAVIGATOR = 0
    GYRO = auto()  # rad/s; as a measurement, the rate at rest
    ACCEL = auto()
    GNSS_POSITION = auto()  # m north, east
    GNSS_VELOCITY = auto()  # m/s north, east, down
    GNSS_HEIGHT = auto()  # m
    GNSS_CLIMB = auto()  # m/s
    BARO = auto()  # m
    RANGE = auto()  # m
    MAG = auto()  # uT towards magnetic north, east and down
    REST = auto()  # m/s north, east, down
    ROTOR_DRAG = auto()  # m/s^2 forward, right
    WHEELS = auto()  # m/s right, down
    NEAR_VELOCITY = auto()  # m/s north, east, down
    NEAR_POSITION = auto()  # m north, east
    VERTICAL_CHANNEL = auto()  # m/s


class Event(IntEnum):
    """`findings.sensors` puts each into words, and says what its size and evidence are."""

    ALIGNMENT_REFUSED = 0
    ATTITUDE_RESET = auto()
    HEADING_SET = auto()
    HEADING_WRONG = auto()
    GYRO_BIAS_RESET = auto()
    EULER_SINGULAR = auto()
    IMU_GAP = auto()
    IMU_SLOW = auto()
    IMU_CLIPPING = auto()
    STUCK = auto()
    FIRST_FIX = auto()
    GNSS_OUTAGE = auto()
    GNSS_JUMP = auto()
    POSITION_RESET = auto()
    VELOCITY_RESET = auto()
    POSITION_LOST = auto()
    MAG_DISTURBANCE = auto()
    MAG_RELEARNED = auto()
    BARO_STEP = auto()
    HEIGHT_DRIFT = auto()
    HEIGHT_RESET = auto()
    DATUM_SET = auto()
    LEVEL_RESET = auto()
    SOURCE_SILENT = auto()
    MODEL_PROVEN = auto()


INNOVATION = layout(t_s=FLOAT, innovation=FLOAT, sigma=FLOAT, source="i1", axis="i1", used=FLAG)
EVENT = layout(t_s=FLOAT, detected_s=FLOAT, size=FLOAT, evidence=FLOAT, event="i1", source="i1", ended=FLAG)
