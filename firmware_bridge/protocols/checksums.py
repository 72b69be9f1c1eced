"""The checksums that a board file can name. CRCs go by their names in the CRC RevEng catalogue."""

import binascii
import operator
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate


def xor8(data: bytes) -> int:
    return reduce(operator.xor, data, 0)


def fletcher8(data: bytes) -> bytes:
    """Two running sums modulo 256, as u-blox uses them: the sum of the bytes, then the sum of those sums."""
    return bytes((sum(data) & 0xFF, sum(accumulate(data)) & 0xFF))


@dataclass(frozen=True)
class Crc:
    """A table-driven CRC of 8 bits or more. A reflected one takes its polynomial reflected."""

    bits: int
    polynomial: int
    initial: int = 0
    reflected: bool = False

    @cached_property
    def _table(self) -> list[int]:
        table = []
        for byte in range(256):
            crc = byte if self.reflected else byte << (self.bits - 8)
            for _ in range(8):
                carry, crc = (crc & 1, crc >> 1) if self.reflected else (crc >> (self.bits - 1) & 1, crc << 1)
                crc ^= carry * self.polynomial
            table.append(crc % (1 << self.bits))
        return table

    def __call__(self, data: bytes) -> int:
        table, top, mask = self._table, self.bits - 8, (1 << self.bits) - 1
        if self.reflected:
            return reduce(lambda crc, byte: table[(crc ^ byte) & 0xFF] ^ (crc >> 8), data, self.initial)
        return reduce(lambda crc, byte: table[(crc >> top) ^ byte] ^ ((crc << 8) & mask), data, self.initial)


@dataclass(frozen=True)
class Checksum:
    size: int  # in bytes
    compute: Callable[[bytes], int]


CHECKSUMS = {
    "none": Checksum(0, lambda data: 0),
    "xor8": Checksum(1, xor8),
    "sum8": Checksum(1, lambda data: sum(data) & 0xFF),
    "sum8-negated": Checksum(1, lambda data: -sum(data) & 0xFF),
    "sum8-inverted": Checksum(1, lambda data: ~sum(data) & 0xFF),
    "sum16": Checksum(2, lambda data: sum(data) & 0xFFFF),
    "fletcher8": Checksum(2, lambda data: int.from_bytes(fletcher8(data), "little")),
    "crc8-smbus": Checksum(1, Crc(8, 0x07)),
    "crc8-dvb-s2": Checksum(1, Crc(8, 0xD5)),
    "crc8-maxim": Checksum(1, Crc(8, 0x8C, reflected=True)),
    "crc16-ccitt-false": Checksum(2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": Checksum(2, lambda data: binascii.crc_hqx(data, 0)),
    "crc16-kermit": Checksum(2, Crc(16, 0x8408, reflected=True)),
    "crc16-mcrf4xx": Checksum(2, Crc(16, 0x8408, 0xFFFF, reflected=True)),
    "crc16-modbus": Checksum(2, Crc(16, 0xA001, 0xFFFF, reflected=True)),
    "crc32": Checksum(4, zlib.crc32),
}
