"""Tables of numbers as text: CSV, and its kin with semicolons, tabs, bars or spaces.

    # tdi_generation = 2
    t [s], X [Hz], Y [Hz], Z [Hz]
    0.0, 1.2e-7, -3.1e-7, 0.4e-7

The header is the last line before the numbers that has a name for each column. It may start with `#`,
and the units may have a line of their own below it.
"""

import csv
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from lisa_alerts.core.text import open_text
from lisa_replay.readers.columns import Column, Contents
from lisa_replay.readers.layout import LayoutError

MAX_BYTES = 10**9

_PREAMBLE = 200  # lines within which the numbers must start
_LONGEST_LINE = 10_000
_DELIMITERS = "\t;|, "  # A comma may be a decimal mark, and a space may be padding, so they come last.
_MISSING = re.compile(r"|n/?a|null|none|--?|#n/a|#[\w/]+[!?]", re.IGNORECASE)  # with a spreadsheet's errors
_BARE_UNIT = re.compile(
    r"[(\[]?(|-|1|s|sec|min|h|d|days?|m?hz|rad|dimensionless|.*/\s*hz)[)\]]?", re.IGNORECASE
)
_FACT = re.compile(r"[#\s]*(\w[\w -]*?)\s*[=:]\s*(.*?)[\s,;]*")
_UNIT = re.compile(r"\s*[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")  # such as (s) or [1/sqrt(Hz)]


@dataclass(frozen=True)
class _Table:
    path: Path
    delimiter: str
    skipped: int
    """Lines before the first row."""
    names: list[str]
    units: list[str]

    def load(self, names: Sequence[str]) -> list[Column]:
        places = [self.names.index(name) for name in names]
        numbers = array("d")
        with open_text(self.path, errors="replace") as file:
            for line, cells in _rows(islice(file, self.skipped, None), self.delimiter, self.skipped):
                if not "".join(cells).strip():  # an empty row, however wide
                    cells = [""] * len(self.names)
                if len(cells) <= max(places) or any(map(str.strip, cells[len(self.names) :])):
                    raise LayoutError(f"line {line} has {len(cells)} values, and not {len(self.names)}")
                for place in places:
                    if (value := _number(cells[place])) is None:
                        raise LayoutError(
                            f"line {line} has {cells[place]!r:.40} for {self.names[place]}, which must be "
                            "a number, without a unit or thousands separators"
                        )
                    numbers.append(value)
        columns = np.frombuffer(numbers).reshape(-1, len(places)).T
        return [Column(values, {"unit": self.units[k]}) for values, k in zip(columns, places, strict=True)]


def contents(path: Path) -> Contents:
    """The columns, which without a header are called 1, 2 and so on, and the `name = value` lines above."""
    with open_text(path, errors="replace") as file:
        lines = [file.readline(_LONGEST_LINE) for _ in range(_PREAMBLE)]
    if any("\0" in line for line in lines):
        raise LayoutError("is not HDF5, .npz or a table in text")
    if path.stat().st_size > MAX_BYTES:
        raise LayoutError(f"is larger than {MAX_BYTES // 10**9} GB, the limit of a text file; use HDF5")
    first, delimiter, width = _first_row(lines)
    facts = {fact[1]: fact[2] for line in lines[:first] if (fact := _FACT.fullmatch(line.replace('"', "")))}
    headings = _headings(lines[:first], delimiter, width)
    unnamed = [str(k + 1) for k in range(width)]
    skipped, header = next(headings, (first, unnamed))
    if all(map(_BARE_UNIT.fullmatch, header)):
        above = next(headings, (first, unnamed))[1]
        header = [f"{name} [{unit.strip('([-])')}]" for name, unit in zip(above, header, strict=True)]
    names = [_UNIT.sub("", cell) for cell in header]
    units = [unit[1] if (unit := _UNIT.search(cell)) else "" for cell in header]
    return Contents("tabulated data", names, _Table(path, delimiter, skipped, names, units).load, facts)


def _rows(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line that is neither blank nor a comment, with its number in the file."""
    trimmed = map(str.strip, lines) if delimiter == " " else lines
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            is_blank = len(cells) < 2 and not "".join(cells).strip()
            if not is_blank and (not cells[0].startswith("#") or _MISSING.fullmatch(cells[0])):
                yield skipped + reader.line_num, cells
    except csv.Error as error:
        raise LayoutError(f"line {skipped + reader.line_num} is not a row of a table: {error}") from None


def _number(cell: str) -> float | None:
    """The value, with a point or a comma as its decimal mark; NaN if it is missing, and None for text."""
    try:
        return float(cell)
    except ValueError:
        text = cell.strip().lower()
    if _MISSING.fullmatch(text):
        return math.nan
    try:  # Fortran writes an exponent with a D.
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").replace("d", "e"))
    except ValueError:
        return None


def _count(cells: Sequence[str]) -> tuple[int, int]:
    """How many of the cells are numbers, and how many are text. Missing values are neither."""
    values = [value for value in map(_number, cells) if value is not None]
    return len(values) - sum(map(math.isnan, values)), len(cells) - len(values)


def _first_row(lines: Sequence[str]) -> tuple[int, str, int]:
    """The index of the first line with more numbers than text, its delimiter, and its count of cells."""
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            for _, cells in _rows([line], delimiter, index):
                numbers, texts = _count(cells)
                if len(cells) > 1 and numbers > texts:
                    return index, delimiter, len(cells)
    raise LayoutError(f"is not HDF5 or .npz, and has no row of numbers in its first {_PREAMBLE} lines")


def _headings(lines: Sequence[str], delimiter: str, width: int) -> Iterator[tuple[int, list[str]]]:
    """From the last upwards, the lines that have a word for each column, each with its number.

    `numpy.savetxt` leaves the header's delimiter to its caller, so it may not be that of the rows.
    """
    for number, line in reversed(list(enumerate(lines, start=1))):
        if "=" in line or ": " in line:
            continue
        tight = _UNIT.sub(lambda unit: f"[{unit[1].replace(' ', '')}]", line.replace("#", "").lstrip(" "))
        for each in dict.fromkeys(delimiter + _DELIMITERS):
            cells = [cell.strip() for _, row in _rows([tight], each, number - 1) for cell in row]
            numbers, texts = _count(cells)
            if len(cells) == width and texts > numbers:
                yield number, cells
                break
