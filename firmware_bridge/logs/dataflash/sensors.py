"""ArduPilot's sensor records as our streams. Fields are told by name, never by version."""

import numpy as np

from firmware_bridge.logs.assembly import changes, paired_imu, positive
from firmware_bridge.logs.dataflash.layout import ARRAY_LENGTH
from firmware_bridge.logs.dataflash.messages import Messages
from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, RANGE, stream

_IMUS, _BAROMETERS, _MAGNETOMETERS = ("IMU", "IMU2", "IMU3"), ("BARO", "BAR2", "BAR3"), ("MAG", "MAG2", "MAG3")
_RECEIVERS, _ACCURACIES = ("GPS", "GPS2"), ("GPA", "GPA2")
FAST_KINDS = ("GYR", "GYR1", "ACC", "ACC1", "ISBH", "ISBD")
KINDS = (*_IMUS, *_BAROMETERS, *_MAGNETOMETERS, *_RECEIVERS, *_ACCURACIES, "RFND", *FAST_KINDS)

_GYRO, _ACCEL = ("GyrX", "GyrY", "GyrZ"), ("AccX", "AccY", "AccZ")
_UT_PER_MILLIGAUSS = 0.1
_DOWNWARD, _RANGE_GOOD = 25, 4
_GPS_EPOCH_UNIX_S, _WEEK_S = 315_964_800, 604_800
_LEAP_SECOND_UNIX_S = (1_341_100_800, 1_435_708_800, 1_483_228_800)  # the 16th, 17th and 18th


def sensor_instances(messages: Messages) -> dict[str, list[np.ndarray]]:
    receivers = messages.all(*_RECEIVERS)
    accuracies = messages.all(*_ACCURACIES) + [NO_RECORDS] * len(receivers)
    return {
        "imu": [_imu(records) for records in messages.all(*_IMUS)],
        "gnss": [_fixes(*pair) for pair in zip(receivers, accuracies, strict=False)],
        "baro": [_pressures(records) for records in messages.all(*_BAROMETERS)],
        "mag": [_fields(records) for records in messages.all(*_MAGNETOMETERS)],
        "range": [rows for rows in _ranges(messages) if len(rows)],
    }


def fast_imu(messages: Messages) -> np.ndarray | None:
    """The first IMU at the sensor's own rate, on the gyro's stamps."""
    gyro, accel = messages.first("GYR", "GYR1"), messages.first("ACC", "ACC1")
    if not len(gyro):
        return None
    accel = accel if len(accel) else messages.first("IMU")
    return paired_imu(gyro.t_s, gyro.vector(*_GYRO), accel.t_s, accel.vector(*_ACCEL))


def bursts(messages: Messages) -> dict[str, np.ndarray]:
    """The batch sampler's bursts, as "gyro_bursts", "accel2_bursts" and so on: good for spectra, and nothing else."""
    if not messages.stored.keys() >= {"ISBH", "ISBD"}:
        return {}
    headers, blocks = messages.events("ISBH"), messages.stored["ISBD"]
    batch = np.maximum(np.searchsorted(headers.position, blocks.position) - 1, 0)
    sequence = blocks.get("seqno")
    in_place = (blocks.get("N") == headers.get("N")[batch]) & (
        sequence == np.arange(len(batch)) - np.searchsorted(batch, batch)
    )
    whole = np.bincount(batch, in_place, len(headers)) * ARRAY_LENGTH == headers.get("smp_cnt")
    began_s = messages.timeline.shifted(headers.get("SampleUS") / 1e6, headers.position)
    sample = sequence[:, None] * ARRAY_LENGTH + np.arange(ARRAY_LENGTH)
    t_s = began_s[batch, None] + sample / headers.get("smp_rate")[batch, None]
    values = (
        np.stack([blocks.array(axis, ARRAY_LENGTH) for axis in "xyz"], axis=2) / headers.get("mul")[batch, None, None]
    )
    streams = {}
    for kind, instance in sorted({*zip(headers.get("type")[whole], headers.get("instance")[whole], strict=True)}):
        chosen = (whole & (headers.get("type") == kind) & (headers.get("instance") == instance))[batch] & in_place
        name, field = ("gyro", "gyro_rad_s") if kind else ("accel", "accel_m_s2")
        rows = stream(IMU, t_s=t_s[chosen].ravel(), **{field: values[chosen].reshape(-1, 3)})
        streams[f"{name}{f'{instance + 1:.0f}' if instance else ''}_bursts"] = rows
    return streams


def _imu(records: Records) -> np.ndarray:
    return stream(
        IMU,
        t_s=records.t_s,
        gyro_rad_s=records.vector(*_GYRO),
        accel_m_s2=records.vector(*_ACCEL),
        temperature_c=records.get("T", "Temp"),
    )


def _fixes(records: Records, accuracies: Records) -> np.ndarray:
    of_week_s = records.get("GMS", "TimeMS") / 1e3
    fresh = changes(of_week_s) | (of_week_s == 0)
    records, of_week_s = records.where(kept := (records.get("Status") >= 3) & fresh), of_week_s[kept]

    # Each fix's accuracy record is written just after it.
    latest = np.searchsorted(accuracies.t_s, records.t_s + 0.005)
    latest[np.append(-np.inf, accuracies.t_s)[latest] < records.t_s - 0.05] = 0

    def reported(name: str) -> np.ndarray:
        return np.append(np.nan, accuracies.get(name))[latest]

    speed_m_s, course_rad = records.get("Spd"), np.radians(records.get("GCrs"))
    down_m_s = np.where((reported("VV") == 0) | (not records.get("VZ").any()), np.nan, records.get("VZ"))
    gps_s = _GPS_EPOCH_UNIX_S + positive(records.get("GWk", "Week")) * _WEEK_S + of_week_s
    return stream(
        GNSS,
        t_s=records.t_s,
        lat_deg=records.get("Lat"),
        lon_deg=records.get("Lng"),
        alt_m=records.get("Alt"),
        velocity_ned_m_s=np.column_stack([speed_m_s * np.cos(course_rad), speed_m_s * np.sin(course_rad), down_m_s]),
        horizontal_accuracy_m=positive(reported("HAcc")),
        vertical_accuracy_m=positive(reported("VAcc")),
        speed_accuracy_m_s=positive(reported("SAcc")),
        satellites=records.get("NSats"),
        unix_s=gps_s - 15 - np.searchsorted(_LEAP_SECOND_UNIX_S, gps_s),
    )


def _pressures(records: Records) -> np.ndarray:
    pressure_pa = np.where(records.get("Health", "H") == 0, np.nan, records.get("Press"))
    return stream(BARO, t_s=records.t_s, pressure_pa=pressure_pa, temperature_c=records.get("Temp"))


def _fields(records: Records) -> np.ndarray:
    field_ut = records.vector("MagX", "MagY", "MagZ") * _UT_PER_MILLIGAUSS
    # A compass that reads zero throughout is absent. One that falls to zero has failed, which is for diagnosis to see.
    field_ut[(records.get("Health") == 0) | (not field_ut.any())] = np.nan
    return stream(MAG, t_s=records.t_s, field_ut=field_ut)


def _ranges(messages: Messages) -> list[np.ndarray]:
    streams = []
    for records in messages.all("RFND"):
        for suffix in ("", "1", "2"):  # one record once held two sensors
            if not records.has(f"Dist{suffix}"):
                continue
            range_m = records.get(f"Dist{suffix}")
            valid = (range_m > 0) & (records.get(f"Orient{suffix}", default=_DOWNWARD) == _DOWNWARD)
            if records.has(f"Stat{suffix}"):
                valid &= records.get(f"Stat{suffix}") == _RANGE_GOOD
            else:
                prefix = "RNGFND2" if suffix == "2" else "RNGFND"
                valid &= range_m > messages.parameters.get(f"{prefix}_MIN_CM", 0) / 100
                valid &= range_m < messages.parameters.get(f"{prefix}_MAX_CM", np.inf) / 100
            streams.append(stream(RANGE, t_s=records.t_s[valid], range_m=range_m[valid]))
    return streams
