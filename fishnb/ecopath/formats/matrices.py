"""Tables of numbers between two lists of names, matched by name and never by position."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from fishnb import checks, tables
from fishnb.errors import InputError, unknown

_TOTALS = {"sum", "total", "1sum", "export", "totalcatch", "totallandings", "totaldiscards"}


class Names:
    """A list of names. One may be written in another case, with a unit, or as R rewrites it."""

    def __init__(self, kind: str, names: Sequence[str], numbers: Sequence[str] = ()) -> None:
        self.kind, self.names = kind, tuple(names)
        self._exact = {number: i for i, number in enumerate(numbers)}
        self._exact |= {name: i for i, name in enumerate(names)}
        self._loose = defaultdict(set)
        for i, name in enumerate(names):
            for spelling in (name, r_name(name)):
                self._loose[_folded(spelling)].add(i)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, text: str) -> int | None:
        if text in self._exact:
            return self._exact[text]
        for spelling in (text, re.sub(r"\s*\([^()]*/[^()]*\)$", "", text)):
            if len(found := self._loose.get(_folded(spelling), ())) == 1:
                return next(iter(found))
        return None

    def require(self, text: str, cells: tables.Cells, row: int) -> int:
        if (found := self.find(text)) is None:
            raise cells.error(row, str(unknown(self.kind, text, self.names)))
        return found

    def column(self, table: tables.Columns, column: str) -> list[int]:
        return [self.require(text, table.cells, i) for i, text in enumerate(table.text(column))]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def r_name(name: str) -> str:
    """A name as R's read.csv rewrites it in a header."""
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if name[:1].isalpha() else f"X{dotted}"


def listed(table: tables.Columns, column: str, limit: int) -> list[str]:
    """A column of names that must be distinct."""
    names, lines = table.text(column), dict[str, int]()
    if len(names) > limit:
        source = table.cells.source
        raise InputError(f"{source} lists {len(names):,} {column}s; the limit is {limit:,}.")
    for i, name in enumerate(names):
        if not name:
            raise table.error(i, f"the {column} has no name.")
        if name in lines:
            raise table.error(i, f"the {column} {name!r} is also on line {lines[name]}.")
        lines[name] = table.cells.lines[i]
    return names


def from_long(
    table: tables.Columns, rows: Names, columns: Names, keys: tuple[str, str, str], valid: str
) -> np.ndarray:
    """A matrix from one line per entry. `keys` head its row, column and value; gaps are NaN."""
    matrix, seen = np.full((len(rows), len(columns)), np.nan), dict[tuple[int, int], int]()
    pairs = zip(rows.column(table, keys[0]), columns.column(table, keys[1]), strict=True)
    for line, ((i, j), value) in enumerate(zip(pairs, table.numbers(keys[2], valid), strict=True)):
        if (first := seen.setdefault((i, j), line)) != line:
            pair = f"{rows.names[i]!r} with {columns.names[j]!r}"
            raise table.error(line, f"{pair} is also on line {table.cells.lines[first]}.")
        matrix[i, j] = value
    return matrix


def from_either(
    cells: tables.Cells,
    rows: Names,
    columns: Names,
    aliases: Mapping[str, Sequence[str]],
    valid: str = "[0, inf)",
) -> np.ndarray:
    """A matrix from a long table with the three columns in `aliases`, or else from a grid."""
    if tables.has_columns(cells, aliases, aliases):
        row, column, value = aliases
        table = tables.find_columns(cells, aliases, aliases)
        return from_long(table, rows, columns, (row, column, value), valid)
    return from_grid(cells, rows, columns, valid)


def grid_header(cells: tables.Cells, columns: Names) -> int:
    """The row that names the most columns."""

    def named(row: int) -> tuple[int, int]:
        found = {columns.find(text) for text in cells.rows[row]} - {None}
        return len(found), -row

    # Below the header, a row's own name can be a column's too; so the header is above the data.
    numeric = (i for i, row in enumerate(cells.rows) if _is_data(cells, row, columns))
    return max(range(min(max(next(numeric, len(cells.rows)), 1), 100)), key=named)


def _is_data(cells: tables.Cells, row: list[str], columns: Names) -> bool:
    values = (cells.parse(text) for text in row[1:] if text and columns.find(text) is None)
    return any(value is not None and not math.isnan(value) for value in values)


def from_grid(cells: tables.Cells, rows: Names, columns: Names, valid: str) -> np.ndarray:
    """A matrix from a grid with names down the side and along the top. Gaps are NaN."""
    top = grid_header(cells, columns)
    header = list(cells.rows[top])
    body = [i for i in range(top + 1, len(cells.rows)) if cells.rows[i] != header]
    body = [i for i in body if not (cells.rows[i][0][:1] == "#" and not any(cells.rows[i][1:]))]
    longer = all(len(cells.rows[i]) == len(header) + 1 for i in body)
    if cells.separator and longer and any(cells.rows[i][-1] for i in body):
        header.insert(0, "")  # R gives row names no header.
    # Numbers may come before the names, as in EwE's grids and R's files.
    side = max(
        (0, 1),
        key=lambda c: (
            sum(rows.find(cells.text(i, c)) is not None for i in body)
            + (c - 0.5) * _numbered(cells, body)
        ),
    )
    if tables.header_key(cells.text(top, side)) == columns.kind != rows.kind:
        raise cells.error(top, f"each row must be a {rows.kind}, and each column a {columns.kind}.")
    at: dict[int, int] = {}
    for c in range(side + 1, len(header)):
        if header[c] and not _is_total(header[c], columns):
            j = columns.require(header[c], cells, top)
            if at.setdefault(j, c) != c:
                raise cells.error(top, f"the {columns.kind} {columns.names[j]!r} has two columns.")
    unheaded = [c for c in range(side + 1, len(header)) if not header[c]]
    matrix, seen = np.full((len(rows), len(columns)), np.nan), dict[int, int]()
    for line in body:
        row, name = cells.rows[line], cells.text(line, side)
        is_title = side and not row[0] and not any(row[side + 1 :])
        if is_title or _is_total(name, rows):
            continue
        i = rows.require(name, cells, line)
        if (first := seen.setdefault(i, line)) != line:
            raise cells.error(
                line, f"the {rows.kind} {name!r} is also on line {cells.lines[first]}."
            )
        if any(row[len(header) :]) or any(cells.text(line, c) for c in unheaded):
            raise cells.error(line, "a value stands in a column that has no header.")
        for j, c in at.items():
            if c < len(row) and row[c]:
                matrix[i, j] = 0 if row[c] == "0" else cells.number(line, c, header[c])
        if (given := np.flatnonzero(~np.isnan(matrix[i]))).size:
            for j in given[[matrix[i, given].argmin(), matrix[i, given].argmax()]]:
                try:
                    checks.number(f"the value under {header[at[j]]!r}", matrix[i, j], valid)
                except InputError as error:
                    raise cells.error(line, str(error)) from None
    return matrix


def _numbered(cells: tables.Cells, body: list[int]) -> int:
    """How many rows start with a whole number or a blank, and go on with text."""
    return sum(
        (cells.rows[i][0] or "0").isdigit() and cells.parse(cells.text(i, 1)) is None for i in body
    )


def _is_total(text: str, names: Names) -> bool:
    key = tables.header_key(text)
    return key in _TOTALS and names.find(text) is None


def grid_columns(cells: tables.Cells, rows: Names) -> list[str]:
    """The column names of a grid whose rows are known: the fleets of a table of landings."""
    for line, row in enumerate(cells.rows[1:], start=1):
        sides = [c for c in (1, 0) if not cells.text(line, c).isdigit()]
        side = next((c for c in sides if rows.find(cells.text(line, c)) is not None), None)
        above = [r for r in cells.rows[:line] if any(r[1 + (side or 0) :])]
        if side is not None and above:
            shifted = cells.separator and len(row) == len(above[-1]) + 1 and row[-1]
            texts = above[-1][side + (not shifted) :]
            names = [re.sub(r"\s*\([^()]*/(year|yr)\)$", "", text) for text in texts]
            return [name for name in names if name and tables.header_key(name) not in _TOTALS]
    return []
