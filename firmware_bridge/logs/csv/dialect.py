"""How a CSV file is written: its separator, its decimal mark, and where its header and its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

from firmware_bridge.columns import likely_meaning_of, meaning_of
from firmware_bridge.units import UNITS, unit_named

SPACES = " "  # as a separator: any run of white space

_SEPARATORS = (",", ";", "\t", "|", SPACES)
_NUMBER = re.compile(r"[-+−(]?(?:\d[\d.,'’ \xa0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?|\d[\dT /.:-]*:\d[\d:.,+Z-]*")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]{1,30}(?:[eE][-+]?\d+)?)\s?((?:[^\W\d_]|[°º]).{0,15})")
_COMMENT = re.compile(r"\s*(?://|%|#(?!N/A|[A-Z/0]+[!?]))")  # but not a spreadsheet's #DIV/0!
_SAMPLE_ROWS = 60
_MOST_LINES_ABOVE_DATA = 20  # between the header and the first row
_LONGEST_HEADER = 100_000


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal_mark: str = "."
    labels: tuple[str, ...] = ()  # none if there is no header
    preamble: str = ""  # title rows and comments
    first_row: int = 0  # the number of lines before the data
    sample: tuple[list[str], ...] = ()  # the first rows of data

    @property
    def width(self) -> int:
        """How many cells most rows have."""
        return Counter(map(len, self.sample)).most_common(1)[0][0]

    @property
    def is_ragged(self) -> bool:
        """Whether the writer leaves out empty cells at the end of a row."""
        return self.width < len(self.labels) or sum(len(row) != self.width for row in self.sample) > 2

    def cells(self, column: int) -> list[str]:
        """A column's filled cells in the sample."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def plain_name(label: str) -> str:
    """A label without its letter case and punctuation: `Gyr X` and `gyr_x` are one name."""
    return "_".join(re.findall(r"[^\W_]+", label.casefold())) or label


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.replace('"', "").split()
    if '"' in line:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def find_dialect(lines: list[str], names: Collection[str]) -> Dialect | None:
    """From a file's first lines; None if they hold no table. `names` are labels that the user says it has."""
    dialect = _by_header(lines, set(map(plain_name, names))) or _by_numbers(lines)
    if dialect is None:
        return None
    labels, first_row = dialect.labels, dialect.first_row
    units = split(lines[first_row], dialect.separator) if first_row < len(lines) else []
    if not _is_data(units) and any(map(_is_unit, units)):
        units += [""] * len(labels)
        labels = tuple(map(_with_unit, labels, units))
        first_row += 1
    rows = (split(line, dialect.separator) for line in lines[first_row:] if not is_comment(line))
    sample = tuple(row for row, _ in zip(filter(_is_data, rows), range(_SAMPLE_ROWS), strict=False))
    return replace(dialect, labels=labels, first_row=first_row, sample=sample, decimal_mark=_decimal_mark(sample))


def _with_unit(label: str, unit: str) -> str:
    meaning = likely_meaning_of(label)
    if not unit or (meaning and meaning.unit):
        return label
    labelled = f"{label} {unit}" if unit[0] in "([" else f"{label} ({unit})"
    return labelled if likely_meaning_of(labelled) else label


def _by_header(lines: list[str], names: set[str]) -> Dialect | None:
    """The line and the separator that give the most labels that we know, above the data."""
    best, most, rows_below = None, 2, 0
    filled = [number for number, line in enumerate(lines) if re.search(r"\w", line)]
    for place, number in enumerate(filled):
        if best and _is_data(split(lines[number], best.separator)):
            rows_below += 1
            if rows_below == 3:
                break
            continue
        below = [lines[later] for later in filled[place + 1 : place + 1 + _MOST_LINES_ABOVE_DATA]]
        if below and not any(re.search(r"\d[\s,;|]", line) for line in below):
            continue  # prose: understanding every word of it would take seconds
        for separator in _SEPARATORS:
            labels = _labels(lines[number], separator)
            known = len({each if plain_name(each) in names else likely_meaning_of(each) for each in labels} - {None})
            # Of equals the lower line wins, since a comment may list the columns, but never one below the data.
            if known > most or (known == most and not (best and (rows_below or best.first_row > number))):
                best = Dialect(separator, labels=labels, preamble="\n".join(lines[:number]), first_row=number + 1)
                most, rows_below = known, 0
    return best if best and (rows_below or most > 3) else None


def _by_numbers(lines: list[str]) -> Dialect | None:
    """The separator that gives the most rows of numbers. The line above them is a header if it is as wide."""

    def numbers(separator: str, line: str) -> float:
        cells = [cell for cell in split(line, separator) if cell]
        return sum(map(_is_number, cells)) / len(cells) if _is_data(cells) else 0

    separator = max(_SEPARATORS, key=lambda each: sum(map(partial(numbers, each), lines[-_SAMPLE_ROWS:])))
    rows = [split(line, separator) for line in lines]
    widths = Counter(len(row) for row in rows if _is_data(row))
    if 2 * widths.total() < sum(map(any, rows)) or not widths:
        return None
    width = widths.most_common(1)[0][0]
    first_row = next(number for number, row in enumerate(rows) if len(row) == width and _is_data(row))
    above = next((_labels(line, separator) for line in reversed(lines[:first_row]) if line.strip()), ())
    return Dialect(
        separator, ".", above if len(above) >= width - 1 > 0 else (), "\n".join(lines[:first_row]), first_row
    )


def _labels(line: str, separator: str) -> tuple[str, ...]:
    if len(line) > _LONGEST_HEADER or not re.search(r"[A-DF-Za-df-z]", line):  # E is also in numbers
        return ()
    line = line.lstrip("#/% ")
    if separator != SPACES:
        return tuple(split(line, separator))
    if re.search(r"[,;\t|]", re.sub(r"[(\[][^)\]]{0,40}[)\]]", "", line)):
        return ()
    # Labels that hold spaces are parted by more than one, and a unit in brackets goes with the word before it.
    wide = tuple(re.split(r" {2,}", line.strip()))
    narrow = tuple(
        label.strip('"') for label in re.findall(r'"[^"]{0,99}"|[^\s(\[]+(?: ?[(\[][^)\]]{0,40}[)\]])*', line)
    )
    return max(narrow, wide, key=lambda labels: len(set(map(meaning_of, labels)) - {None}))


def typed_unit(cell: str) -> tuple[str, str]:
    """A cell such as `0.5 °/s` as its number and its unit; any other as itself and nothing."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found and _is_unit(found[2]) else (cell, "")


def _is_unit(text: str) -> bool:
    return any(unit_named(dimension, text) for dimension in UNITS)


def _is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(typed_unit(cell)[0]) is not None


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell.lower() not in ("nan", "na", "n/a", "null", "none", "-")]
    count = sum(map(_is_number, filled))
    return count >= 2 and 2 * count >= len(filled)


def _decimal_mark(sample: tuple[list[str], ...]) -> str:
    """The mark that comes last in most numbers. One that could be parting thousands hardly counts."""
    votes = {".": 0.0, ",": 0.0}
    for cell in (cell for row in sample for cell in row if _is_number(cell) and ":" not in cell):
        if last := re.search(r"([.,])[^.,]*$", cell):
            votes[last[1]] += 1e-6 if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", cell) else 1
    return max(votes, key=votes.__getitem__)
