"""PX4's sensor topics as our streams. Fields are told by name and magnitude, never by version."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.logs.assembly import changes, held, paired_imu, positive
from firmware_bridge.logs.records import NO_RECORDS, Records
from firmware_bridge.logs.ulog.calibration import calibrated
from firmware_bridge.logs.ulog.topics import Topics, sampled_s
from firmware_bridge.samples import BARO, GNSS, IMU, MAG, RANGE, stream

FAST_TOPICS = ("sensor_gyro_fifo", "sensor_accel_fifo")
RAW_IMU_TOPICS = ("vehicle_imu", "sensor_gyro", "sensor_accel")
TOPICS = (
    *("sensor_combined", "sensor_selection", *RAW_IMU_TOPICS, *FAST_TOPICS),
    *("vehicle_gps_position", "vehicle_gnss", "sensor_gps", "sensor_gnss", "vehicle_air_data", "sensor_baro"),
    *("vehicle_magnetometer", "sensor_mag", "distance_sensor"),
)

_UT_PER_GAUSS = 100.0
_NO_SAMPLE = 0x7FFFFFFF
_DOWNWARD = 25
_FIFO_LENGTH = 32


def sensor_instances(topics: Topics) -> dict[str, list[np.ndarray]]:
    """For each kind: what the autopilot was using, and then its other devices."""
    return {
        "imu": _imus(topics),
        "gnss": _receivers(topics),
        "baro": _barometers(topics),
        "mag": _magnetometers(topics),
        "range": [rows for records in topics.all("distance_sensor") if len(rows := _ranges(records))],
    }


def fast_imu(topics: Topics) -> np.ndarray | None:
    """The IMU at the sensor's own rate, from the FIFO topics or else from raw topics that outpace the usual one."""
    gyro, accel = topics.first(FAST_TOPICS[0]), topics.first(FAST_TOPICS[1])
    if len(gyro):
        (t_s, rates), (accel_s, forces) = _unpack_fifo(topics, gyro, "GYRO"), _unpack_fifo(topics, accel, "ACC")
        if not len(accel_s):
            combined = topics.first("sensor_combined")
            accel_s, forces = combined.t_s, combined.array("accelerometer_m_s2", 3)
        return paired_imu(t_s, rates, accel_s, forces)
    gyro = topics.first("sensor_gyro")
    if len(gyro) > 1.5 * len(topics.first("sensor_combined")) > 0:
        return _raw_imu(topics, gyro, topics.first("sensor_accel"))
    return None


def _imus(topics: Topics) -> list[np.ndarray]:
    combined, in_use = topics.first("sensor_combined"), _selected(topics, "accel_device_id")
    accels = topics.all("sensor_accel")
    if integrated := topics.all("vehicle_imu"):
        devices = [(_device(records, "accel_device_id"), _integrated_imu(records)) for records in integrated]
    else:
        pairs = zip(topics.all("sensor_gyro"), accels, strict=False)
        devices = [(_device(accel), _raw_imu(topics, gyro, accel)) for gyro, accel in pairs]
    thermometer = next((records for records in accels if _device(records) == in_use), topics.first("sensor_accel"))
    rows = stream(
        IMU,
        t_s=combined.t_s,
        gyro_rad_s=combined.array("gyro_rad", 3),
        accel_m_s2=combined.array("accelerometer_m_s2", 3),
        clipped=(combined.get("accelerometer_clipping") > 0) | (combined.get("gyro_clipping") > 0),
    )
    rows["accel_m_s2"][combined.get("accelerometer_timestamp_relative") == _NO_SAMPLE] = np.nan
    instances = _in_use_first(rows, in_use, devices)
    instances[0]["temperature_c"] = held(instances[0]["t_s"], thermometer.t_s, thermometer.get("temperature"))
    return instances


def _integrated_imu(records: Records) -> np.ndarray:
    return stream(
        IMU,
        t_s=sampled_s(records),
        gyro_rad_s=records.array("delta_angle", 3) / records.get("delta_angle_dt", "dt")[:, None] * 1e6,
        accel_m_s2=records.array("delta_velocity", 3) / records.get("delta_velocity_dt", "dt")[:, None] * 1e6,
        clipped=records.get("delta_velocity_clipping") > 0,
    )


def _raw_imu(topics: Topics, gyro: Records, accel: Records) -> np.ndarray:
    rates = calibrated(topics.parameters, "GYRO", _device(gyro), gyro.vector("x", "y", "z"))
    forces = calibrated(topics.parameters, "ACC", _device(accel), accel.vector("x", "y", "z"))
    return paired_imu(sampled_s(gyro), rates, sampled_s(accel), forces)


def _unpack_fifo(topics: Topics, records: Records, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The times and values of the samples in a FIFO topic, whose stamp is that of each record's last sample."""
    samples_after = records.get("samples")[:, None] - 1 - np.arange(_FIFO_LENGTH)
    filled = samples_after >= 0
    t_s = (sampled_s(records)[:, None] - samples_after * records.get("dt")[:, None] / 1e6)[filled]
    scale = records.get("scale")[:, None]
    values = np.column_stack([(records.array(axis, _FIFO_LENGTH) * scale)[filled] for axis in "xyz"])
    rising = t_s > np.fmax.accumulate(np.append(-np.inf, t_s))[:-1]
    return t_s[rising], calibrated(topics.parameters, kind, _device(records), values[rising])


def _receivers(topics: Topics) -> list[np.ndarray]:
    # At first each receiver had an instance of the vehicle's topic.
    blended, *second = topics.all("vehicle_gps_position") or [topics.first("vehicle_gnss").inside("receiver")]
    devices = [(_device(each), _fixes(each)) for each in topics.all("sensor_gps") or topics.all("sensor_gnss")]
    return _in_use_first(_fixes(blended), _device(blended), devices) + [_fixes(records) for records in second]


def _fixes(records: Records) -> np.ndarray:
    records = records.where((records.get("fix_type") >= 3) & changes(records.t_s))
    if records.has("lat"):
        lat_deg, lon_deg, alt_m = (records.vector("lat", "lon", "alt") / [1e7, 1e7, 1e3]).T
    else:
        lat_deg, lon_deg = records.get("latitude_deg", "latitude"), records.get("longitude_deg", "longitude")
        alt_m = records.get("altitude_msl_m", "altitude_msl")
    velocity = np.column_stack([records.get(f"vel_{way[0]}_m_s", f"vel_{way}") for way in ("north", "east", "down")])
    # Some drivers never set the flag, and fill the velocity all the same.
    flagged = records.get("vel_ned_valid") > 0
    velocity[~flagged & (flagged.any() or not velocity.any())] = np.nan
    return stream(
        GNSS,
        t_s=records.t_s,
        lat_deg=lat_deg,
        lon_deg=lon_deg,
        alt_m=alt_m,
        velocity_ned_m_s=velocity,
        horizontal_accuracy_m=positive(records.get("eph")),
        vertical_accuracy_m=positive(records.get("epv")),
        speed_accuracy_m_s=positive(records.get("speed_accuracy", "s_variance_m_s")),  # which never was a variance
        satellites=records.get("satellites_used"),
        unix_s=positive(records.get("time_utc_usec")) / 1e6,
    )


def _barometers(topics: Topics) -> list[np.ndarray]:
    air = topics.first("vehicle_air_data")
    if len(air):
        rows = _pressures(air, "baro_pressure_pa")
    else:
        air, t_s = _inside_combined(topics, "baro")
        sea_level_pa = 100 * topics.parameters.get("SENS_BARO_QNH", 1013.25)
        # The firmware logged only the standard atmosphere's altitude: this undoes its formula.
        pressure_pa = sea_level_pa * (1 - 0.0065 * air.get("baro_alt_meter") / 288.15) ** (9.80665 / (0.0065 * 287.05))
        temperature_c = air.get("baro_temp_celcius")
        rows = stream(BARO, t_s=t_s, arrival_s=air.t_s, pressure_pa=pressure_pa, temperature_c=temperature_c)
    devices = [(_device(records), _pressures(records, "pressure")) for records in topics.all("sensor_baro")]
    return _in_use_first(rows, _device(air, "baro_device_id"), devices)


def _pressures(records: Records, name: str) -> np.ndarray:
    pressure = records.get(name)
    in_hpa = 2 * np.count_nonzero(pressure < 2000) > len(pressure)  # as `sensor_baro` was until 1.13
    return stream(
        BARO,
        t_s=sampled_s(records),
        arrival_s=records.t_s,
        pressure_pa=pressure * 100 if in_hpa else pressure,
        temperature_c=records.get("baro_temp_celcius", "ambient_temperature", "temperature"),
    )


def _magnetometers(topics: Topics) -> list[np.ndarray]:
    def field(records: Records, t_s: np.ndarray, gauss: np.ndarray) -> np.ndarray:
        return stream(MAG, t_s=t_s, arrival_s=records.t_s, field_ut=gauss * _UT_PER_GAUSS)

    chosen = topics.first("vehicle_magnetometer")
    chosen, t_s = (chosen, sampled_s(chosen)) if len(chosen) else _inside_combined(topics, "magnetometer")
    devices = []
    for records in topics.all("sensor_mag"):
        gauss = calibrated(topics.parameters, "MAG", _device(records), records.vector("x", "y", "z"))
        devices.append((_device(records), field(records, sampled_s(records), gauss)))
    in_use = _device(chosen) or _selected(topics, "mag_device_id") or topics.parameters.get("CAL_MAG_PRIME", 0)
    return _in_use_first(field(chosen, t_s, chosen.array("magnetometer_ga", 3)), in_use, devices)


def _inside_combined(topics: Topics, sensor: str) -> tuple[Records, np.ndarray]:
    """Early firmware repeats slower sensors in each IMU record: those that bring a new sample, and its time."""
    combined = topics.first("sensor_combined")
    if not combined.has(f"{sensor}_timestamp_relative"):
        return NO_RECORDS, np.zeros(0)
    relative_us = combined.get(f"{sensor}_timestamp_relative")
    fresh = (np.abs(relative_us) < 1e6) & changes(combined.get("timestamp") + relative_us)
    return combined.where(fresh), np.maximum.accumulate((combined.t_s + relative_us / 1e6)[fresh])


def _ranges(records: Records) -> np.ndarray:
    range_m = records.get("current_distance")
    # Early firmware called downward 8; a quality of -1 is unknown, and 0 invalid.
    downward = np.isin(records.get("orientation", default=_DOWNWARD), [_DOWNWARD, 8])
    in_range = (range_m > records.get("min_distance")) & (range_m < records.get("max_distance"))
    valid = downward & in_range & (records.get("signal_quality") != 0)
    return stream(RANGE, t_s=records.t_s[valid], range_m=range_m[valid])


def _in_use_first(in_use: np.ndarray, its_id: float, devices: Sequence[tuple[float, np.ndarray]]) -> list[np.ndarray]:
    """The stream that the autopilot used, or else its device's raw one; then the other devices'."""
    if not devices:
        return [in_use]
    same = next((number for number, (device, _) in enumerate(devices) if its_id and device == its_id), 0)
    others = [rows for number, (_, rows) in enumerate(devices) if number != same]
    return [in_use if len(in_use) else devices[same][1], *others]


def _device(records: Records, field: str = "device_id") -> float:
    return float(records.get(field, default=0)[0]) if len(records) else 0.0


def _selected(topics: Topics, field: str) -> float:
    return _device(topics.stored.get(("sensor_selection", 0), NO_RECORDS), field)
