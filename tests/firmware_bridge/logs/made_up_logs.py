"""Small logs written from the formats' specifications, for firmware and damage that the public logs do not show."""

import struct

import numpy as np

ULOG_CODES = {"uint64_t": "Q", "uint32_t": "I", "int32_t": "i", "int16_t": "h", "uint8_t": "B", "int8_t": "b"}
ULOG_CODES |= {"float": "f", "double": "d", "bool": "B"}
SENSOR_COMBINED = "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;uint8_t[4] _padding0"
DATAFLASH_CODES = {"c": "h", "C": "H", "e": "i", "E": "I", "L": "i", "M": "B", "n": "4s", "N": "16s", "Z": "64s"}


def flat(values):
    return [item for value in values for item in (value if isinstance(value, list | tuple) else [value])]


class ULogMaker:
    def __init__(self, start_us=0):
        self.data = bytearray(b"ULog\x01\x12\x35\x01" + struct.pack("<Q", start_us))
        self._topics = {}
        self._count = 0

    def record(self, kind, body):
        self.data += struct.pack("<Hc", len(body), kind.encode()) + body

    def parameter(self, name, value):
        key = f"{'int32_t' if isinstance(value, int) else 'float'} {name}".encode()
        self.record("P", bytes([len(key)]) + key + struct.pack("<i" if isinstance(value, int) else "<f", value))

    def topic(self, name, fields, instance=0):
        """Define and subscribe. Trailing padding is left out of the data, as the logger does."""
        self.record("F", f"{name}:{fields};".encode())
        self.record("A", struct.pack("<BH", instance, self._count) + name.encode())
        types = [field.split()[0].rstrip("]").partition("[") for field in fields.split(";") if "_padding" not in field]
        self._topics[name, instance] = self._count, "".join(size + ULOG_CODES.get(kind, "s") for kind, _, size in types)
        self._count += 1

    def add(self, name, *values, instance=0):
        number, codes = self._topics[name, instance]
        self.record("D", struct.pack(f"<H{codes}", number, *flat(values)))

    def save(self, path):
        path.write_bytes(self.data)
        return path


class DataFlashMaker:
    """Writes the same log in binary and as text. Values are given as they are stored."""

    def __init__(self):
        self.data, self.text, self._kinds = bytearray(), "", {}
        self._kinds["FMT"] = 128, "BBnNZ"
        self.add("FMT", 128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")

    def kind(self, name, codes, labels, number=None):
        number = len(self._kinds) if number is None else number
        self._kinds[name] = number, codes
        self.add("FMT", number, 3 + struct.calcsize(self._layout(codes)), name, codes, labels)

    def add(self, name, *values):
        number, codes = self._kinds[name]
        stored = [value.encode() if isinstance(value, str) else value for value in flat(values)]
        self.data += bytes([0xA3, 0x95, number]) + struct.pack(self._layout(codes), *stored)
        scales = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 10**7}
        cells = [value / scales[code] if code in scales else value for code, value in zip(codes, values, strict=True)]
        self.text += ", ".join(map(str, [name, *cells])) + "\r\n"

    def save(self, path):
        path.write_bytes(self.text.encode() if path.suffix == ".log" else self.data)
        return path

    @staticmethod
    def _layout(codes):
        return "<" + "".join("32h" if code == "a" else DATAFLASH_CODES.get(code, code) for code in codes)


def ulog_flight(stamps_us):
    """An IMU whose x gyro counts its samples, and a barometer at a tenth of its rate."""
    log = ULogMaker()
    log.parameter("MAV_TYPE", 2)
    log.topic("sensor_combined", SENSOR_COMBINED)
    log.topic("vehicle_air_data", "uint64_t timestamp;float baro_pressure_pa")
    for index, stamp_us in enumerate(np.asarray(stamps_us).tolist()):
        log.add("sensor_combined", stamp_us, [index, 0, 0], [0, 0, -9.75])
        if index % 10 == 5:
            log.add("vehicle_air_data", stamp_us, 90_000 + index)
    return log


def dataflash_flight(stamps_us):
    """The same as `ulog_flight`."""
    log = DataFlashMaker()
    log.kind("IMU", "QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ")
    log.kind("BARO", "QBf", "TimeUS,I,Press")
    log.kind("PARM", "QNf", "TimeUS,Name,Value")
    log.kind("MSG", "QZ", "TimeUS,Message")
    for index, stamp_us in enumerate(np.asarray(stamps_us).tolist()):
        log.add("IMU", stamp_us, 0, index, 0, 0, 0, 0, -9.75)
        if index % 10 == 5:
            log.add("BARO", stamp_us, 0, 90_000 + index)
    return log


FLIGHTS = {"flight.ulg": ulog_flight, "flight.bin": dataflash_flight, "flight.log": dataflash_flight}


def even_stamps_us(count, start_us=100_000_000):
    return start_us + 10_000 * np.arange(count)
