"""A simulation as CSV: a line for each time, and with several runs, for each run and time."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from derive._limits import Effort

if TYPE_CHECKING:
    from derive._analyses.simulate import Simulate


def csv_pieces(result: Simulate) -> Iterator[str]:
    """Yield the text a few rows at a time, as the whole can take gigabytes."""
    run, time = result._index_names
    names = [time, *result.columns] if result.runs == 1 else [run, time, *result.columns]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(_as_text, names))
    yield header.getvalue()

    count = len(result.times) * result.runs
    batch = max(1, Effort.BATCH // len(names))
    for first in range(0, count, batch):
        runs, moments = np.divmod(np.arange(first, min(first + batch, count)), len(result.times))
        if result.runs == 1:
            columns = [result.times[moments], *(column[moments] for column in result.columns.values())]
        else:
            values = (column[moments, runs] for column in result.columns.values())
            columns = [runs + 1.0, result.times[moments], *values]
        yield _lines(np.column_stack(columns))


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _lines(table: np.ndarray[Any, Any]) -> str:
    """Return the rows, with each number in the shortest digits that read back as it."""
    rows, width = table.shape
    numbers = (table + 0.0).ravel().tolist()  # adding 0 turns -0.0 into 0.0
    text = ((",".join(["%r"] * width) + "\n") * rows) % tuple(numbers)
    return text.replace(".0,", ",").replace(".0\n", "\n")
