"""Which terms can take part in a sum that vanishes, by Farkas's elimination."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import product

from derive._limits import Refusal

Column = Mapping[Hashable, int]
"""The entries that are not zero, by their rows."""

_Support = frozenset[int]  # the columns that a sum is made of


def cannot_cancel(columns: Sequence[Column]) -> set[int]:
    """Return the columns that have weight 0 in every vanishing sum of them with non-negative weights.

    Row by row, each sum with a gain is paired with each that has a loss, and the minimal sums are kept.
    """
    sums = {frozenset([index]): column for index, column in enumerate(columns)}
    while any(sums.values()):
        row, gains, losses = _cheapest_row(sums)
        Refusal.STEPS.require(
            len(sums) + len(gains) * len(losses),
            "Too many terms of the drift might cancel one another",
            "Give `scale` lines.",
        )
        paired = {a | b: _without_row(row, sums[a], sums[b]) for a, b in product(gains, losses)}
        sums = {support: entries for support, entries in sums.items() if row not in entries}
        for support in sorted(paired, key=len):
            if not any(other <= support for other in sums):
                sums[support] = paired[support]
    return set(range(len(columns))).difference(*sums)


def _cheapest_row(sums: Mapping[_Support, Column]) -> tuple[Hashable, list[_Support], list[_Support]]:
    """Return the row that makes the fewest pairs, the sums that gain in it, and those that lose."""
    sides: dict[Hashable, tuple[list[_Support], list[_Support]]] = {}
    for support, entries in sums.items():
        for row, entry in entries.items():
            gains, losses = sides.setdefault(row, ([], []))
            (losses if entry < 0 else gains).append(support)
    cheapest = min(sides, key=lambda row: len(sides[row][0]) * len(sides[row][1]))
    return cheapest, *sides[cheapest]


def _without_row(row: Hashable, gain: Column, loss: Column) -> Column:
    """Return the sum of the two with those positive weights that make the entry in `row` vanish."""
    entries = {key: gain[row] * loss.get(key, 0) - loss[row] * gain.get(key, 0) for key in (*gain, *loss)}
    return {key: entry for key, entry in entries.items() if entry}
