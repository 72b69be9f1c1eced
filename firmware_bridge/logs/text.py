"""Text files in any usual encoding and with any line end, as blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Iterator

from firmware_bridge.errors import InputError
from firmware_bridge.logs.source import LogSource

MAX_LINE_BYTES = 1 << 24


def utf8_head(head: bytes) -> bytes:
    """The first lines of a file, as `line_blocks` gives them."""
    encoding = _wide_encoding(head)
    text = head.decode(encoding, errors="replace").encode() if encoding else head
    return _plain_line_ends(text.removeprefix(codecs.BOM_UTF8))


def line_blocks(source: LogSource) -> Iterator[bytes]:
    """Blocks that end in a line feed, but perhaps for the last. Bytes of an 8-bit code page pass as they are."""
    encoding = _wide_encoding(source.head)
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    rest, first = b"", True
    for piece in source.pieces():
        text = rest + (decoder.decode(piece).encode() if decoder else piece)
        text, first = text.removeprefix(codecs.BOM_UTF8) if first else text, False
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1  # a last CR may be half of a line end
        if len(text) - end > MAX_LINE_BYTES:
            raise InputError(
                f"{source.path} has a line of over {MAX_LINE_BYTES >> 20} MiB, as no log does: check that it is text"
            )
        if end:
            yield _plain_line_ends(text[:end])
        rest = text[end:]
    if rest:
        yield _plain_line_ends(rest)


def decoded(line: bytes) -> str:
    """A line as text. What is not UTF-8 is taken for the code page in which Windows writes ° and µ."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _wide_encoding(head: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[:200:2], head[1:200:2]
    for encoding, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _plain_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
