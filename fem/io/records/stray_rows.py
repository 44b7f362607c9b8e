"""Rows of a plain table that are not what they seem: a title as header, a count as sample."""

import re
from dataclasses import replace

import numpy as np

from fem.errors import InputError
from fem.io.numerals import to_float
from fem.io.records.time_axis import (
    is_time,
)
from fem.io.records.units import unit_in_name
from fem.io.tables.data_table import LONGEST_TEXT, DataTable
from fem.io.tables.separator import SPACE

# A first or last row of whole numbers that is so many times larger than the rest holds no samples.
OUTLYING = 10
# A longer line above a single column is a title, and no name.
WORDS_IN_NAME = 6


def without_false_header(table: DataTable) -> DataTable:
    """A title may happen to have as many words as the table has columns."""
    names = table.header
    text = " ".join(names)
    is_sentence = table.width == 1 and len(text.split()) > WORDS_IN_NAME
    is_statement = re.search(r"[=:] *[-+.\d]", text)
    is_too_long = len(names) > table.width and not any(map(is_time, names))
    is_false = len(table.rows) == 1 or bool(is_sentence or is_statement or is_too_long)
    if table.width > 1 and not any(unit_in_name(name).name for name in names[1:]):
        times = [i for i, name in enumerate(table.names) if is_time(name)]
        is_false |= any(_goes_up_and_down(table, column) for column in times[:1])
    return unnamed(table) if is_false else table


def _goes_up_and_down(table: DataTable, column: int) -> bool:
    values = [to_float(cell, table.mark) for cell in table.cells(column)]
    return bool(np.sum(np.diff(values) < 0) > max(1, len(values) / 10))


def unnamed(table: DataTable) -> DataTable:
    return replace(table, title=[*table.title, header_line(table)], header=[])


def header_line(table: DataTable) -> str:
    separator = " " if table.separator == SPACE else "; "
    return separator.join(table.header)[:LONGEST_TEXT]


def without_leading_counts(table: DataTable) -> tuple[DataTable, int | None, float | None]:
    """The table without first rows such as "11800 0.005", and the count and the step in them."""
    for taken in 1, 2:
        head = [cell for row in table.rows[:taken] for cell in row]
        rest = replace(table, rows=table.rows[taken:], lines=table.lines[taken:])
        counts = [int(cell) for cell in head if cell.isdecimal() and 1 < to_float(cell) < 1e18]
        steps = [to_float(cell) for cell in head if 0 < to_float(cell) < 1]
        if len(rest.rows) < 2 or len(counts) != 1 or len(steps) > 1 or len(head) > 1 + len(steps):
            continue
        if _stands_apart(table.rows[0], rest, counts[0]):
            return rest, counts[0], steps[0] if steps else None
    return table, None, None


def _stands_apart(first: list[str], rest: DataTable, count: int) -> bool:
    """Whether a first row that may hold a `count` is no row of the data below it."""
    if len(first) != len(rest.rows[0]):
        return True
    if len(first) == 1:
        return count == len(rest.rows) and not all(map(str.isdecimal, rest.cells(0)))
    # A time or a counter would lie one step before the next.
    second, third = (to_float(row[0], rest.mark) for row in rest.rows[:2])
    return second < third and not np.isclose(to_float(first[0]), 2 * second - third)


def require_no_stray_row(table: DataTable) -> None:
    """Refuse a date, a wrong count or an end mark such as -999 that would pass for samples."""
    inner = table.rows[1:-1]
    for at in 0, -1:
        row = table.rows[at]
        if len(inner) < OUTLYING or not all(re.fullmatch(r"-?\d+|-9{3,}\.0*", c) for c in row):
            continue
        largest = max(abs(to_float(cell)) for cell in row)
        others = (abs(to_float(cell, table.mark)) for cells in inner for cell in cells)
        if largest > OUTLYING and not any(OUTLYING * other >= largest for other in others):
            raise InputError(
                f"line {table.lines[at]}: {' '.join(row)[:40]!r} does not fit the samples, and is "
                "not their count. If it is no sample, start the line with #."
            )
