"""The equilibria at the default values: how they were found, their table, and whether any can be missing."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import Derivation, Grid, Text, eq, grid, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import cached
from derive._sections.equilibria.number_checks import check_eigenvalues, check_numbers
from derive._syntax.size import size
from derive._theory.equilibria import NumericalEquilibria, NumericalEquilibrium
from derive._theory.equilibria.dynamics import depends_on_time
from derive._theory.equilibria.numerical import Proof
from derive._theory.equilibria.singular import poles_at_defaults

__all__ = ["check_numbers", "conclude_numbers", "explain_numbers", "state_numbers"]

Numbered = list[tuple[int, NumericalEquilibrium]]

_COLUMNS = 3  # equilibria that fit side by side, next to long names
_STABILITY = {True: "stable", False: "unstable", None: "undecided"}
_PROOFS = {
    Proof.ELIMINATION: "exact elimination leaves only equations whose real roots are all known",
    Proof.LINEAR: "the equations are linear",
    Proof.DEFICIENCY_ZERO: "the network is weakly reversible and of deficiency zero, so each class has one "
    "positive equilibrium, and no species can be absent",
    Proof.SIGNS: "whichever species are absent, some equation has gains and no losses, or the reverse",
}


@cached
def explain_numbers(found: NumericalEquilibria, refusal: str, before: Derivation) -> Derivation:
    """Return the section of a model whose equilibria have no formulas, for the reason `refusal`."""
    checks = [*check_numbers(found), *check_eigenvalues(found)]
    board = Board(found.model, "Equilibria", after=[before], checks=checks)
    if depends_on_time(found.system):
        board.say("The equations {} depend on time, but at the default values they settle.", before.shown)
        board.assume(None, "each rate has reached its limit for large times")
    else:
        # The refusal's own remedy is for those who would otherwise get nothing.
        board.say("{}", refusal.partition(". ")[0].rstrip(".") + ".")
        board.say(
            "So the equilibria are given in numbers, at the default values. For formulas, keep one or two "
            "parameters as symbols with --symbols, or reduce the model."
        )
    _describe_search(board, found)
    state_numbers(board, found, is_alone=True)
    conclude_numbers(board, found)
    return board.derivation(before.shown)


def _describe_search(board: Board, found: NumericalEquilibria) -> None:
    search = found.search
    if search is None or not search.starts:
        return
    if search.faces == 1 and search.has_all_faces:
        where = "The signs of the terms leave one choice of which species are present."
    elif search.has_all_faces:
        where = f"The signs of the terms leave {search.faces} choices of which species are present."
    else:
        where = f"Of the many choices of which species are present, {search.faces} are tried."
    board.say(
        f"{where} The search follows the equations from the initial state and from others, and runs "
        f"Newton's method from {search.starts:,} starts in all. Each root is then refined to 40 digits.",
        apart=True,
    )


def state_numbers(board: Board, found: NumericalEquilibria, is_alone: bool = False) -> None:
    """Tabulate the equilibria at the default values. `is_alone` if no list in symbols has the numbers."""
    if not found.system.variables:
        return
    if found.further_totals:
        board.say("At the default values more is conserved, and the initial state gives", apart=True)
        values = found.dynamics.default_values or {}
        board.show(
            *(eq(total.sum, _four_digits(float(values[total.value]))) for total in found.further_totals)
        )
        board.assume(None, "no disturbance changes these sums")
    board.say(_finding(found), apart=True)
    shown = _shown(found, 2 * _COLUMNS)
    for table in _tables(found, shown, is_alone):
        board.add(table)
    for remark in _remarks(found, shown, is_alone):
        board.say("{}", remark)


def conclude_numbers(board: Board, found: NumericalEquilibria) -> None:
    """Put the equilibria at the default values into the summary."""
    shown = _shown(found, _COLUMNS)
    board.conclude(_finding(found), table=next(iter(_tables(found, shown, is_numbered=True)), None))
    for remark in _remarks(found, shown, with_proof=False):
        board.conclude("{}", remark)


def _finding(found: NumericalEquilibria) -> str:
    where = "At the default values" + (
        " and with all conserved sums as at the start" if found.further_totals else ""
    )
    if found.equilibria and found.is_complete:
        return f"{where}, the feasible equilibria are these, and there is no other."
    if found.equilibria:
        return f"{where}, a numerical search finds these equilibria. It can miss some."
    if found.is_complete:
        return f"{where}, there is no feasible equilibrium."
    return f"{where}, no isolated feasible equilibrium is found. The search can miss some."


def _remarks(found: NumericalEquilibria, shown: Numbered, with_proof: bool) -> list[Text]:
    """Return what else a reader should know: what the table lacks, why it is complete, or why it is empty."""
    remarks = []
    if len(shown) < len(found.equilibria):
        remarks.append(
            text(
                f"The table has {len(shown)} of {len(found.equilibria)}. The result lists all, as numerical."
            )
        )
    if found.proof is not None and with_proof:
        remarks.append(text(f"That is proved: {_PROOFS[found.proof]}."))
    poles = [pole for pole in poles_at_defaults(found.dynamics) if size(pole) <= Shown.INLINE]
    if poles:
        where = joined((notation.equals(pole, 0) for pole in poles[: Shown.IN_FULL]), "or")
        remarks.append(
            text("At these values a rate has no value where {}, so such points are left out.", where)
        )
    search = found.search
    if search is None:
        return remarks
    if search.met_continuum:
        remarks.append(
            text(
                "There is a continuum of equilibria, whose points are not listed. Which of them is reached "
                "depends on the start."
            )
        )
    if found.equilibria or search.met_continuum:
        return remarks
    if search.only_produced:
        remarks.append(text("Nothing removes {}, which can only accumulate.", _some(search.only_produced)))
    elif found.proof is Proof.SIGNS and search.unbalanced:
        remarks.append(text("The gains and losses of {} cannot balance.", _some(search.unbalanced)))
    if search.growing:
        remarks.append(text("From the initial state, no bound is seen on {}.", _some(search.growing)))
    return remarks


def _some(species: Sequence[sp.Symbol]) -> Text:
    if len(species) <= Shown.LISTED:
        return joined(species)
    return joined([*species[: Shown.IN_FULL], f"{len(species) - Shown.IN_FULL} more"])


def _is_wide(found: NumericalEquilibria) -> bool:
    """Return whether there are too many species for a column each."""
    return len(found.dynamics.coordinates) > Shown.MATRIX


def _shown(found: NumericalEquilibria, columns: int) -> Numbered:
    """Return the equilibria that there is room for, with their numbers. The stable ones have it first."""
    room = columns if _is_wide(found) else Shown.TABLE
    by_interest = sorted(enumerate(found.equilibria, 1), key=lambda pair: (not pair[1].stable, -pair[0]))
    return sorted(by_interest[:room], key=lambda pair: pair[0])


def _tables(found: NumericalEquilibria, shown: Numbered, is_numbered: bool) -> list[Grid]:
    """Return a table with a row for each equilibrium, or if the species are many, with a row for each."""
    if not shown:
        return []
    leading = "Dominant multiplier" if found.dynamics.is_map else "Leading eigenvalue"
    names = list(map(notation.star, found.dynamics.coordinates))
    if _is_wide(found):
        parts = [shown[first : first + _COLUMNS] for first in range(0, len(shown), _COLUMNS)]
        return [_by_species(part, [leading, *names], is_numbered) for part in parts]
    first = 0 if is_numbered else 1
    rows = [
        [
            number,
            *map(_four_digits, item.point.values()),
            _leading_root(item.eigenvalues),
            _STABILITY[item.stable],
        ]
        for number, item in shown
    ]
    return [grid(["No.", *names, leading, "Stability"][first:], (row[first:] for row in rows))]


def _by_species(shown: Numbered, names: Sequence[object], is_numbered: bool) -> Grid:
    """Return a column for each equilibrium. The leading root has two rows, as one cell would be too wide."""
    columns: list[list[object]] = [["Stability", names[0], "Its imaginary part", *names[1:]]]
    for _, item in shown:
        root = item.eigenvalues[:1]
        parts = [_four_digits(root[0].real), _four_digits(abs(root[0].imag))] if root else ["none"] * 2
        columns.append([_STABILITY[item.stable], *parts, *map(_four_digits, item.point.values())])
    rows = list(zip(*columns, strict=True))
    if not any(root.imag for _, item in shown for root in item.eigenvalues[:1]):
        del rows[2]
    return grid(["Equilibrium", *(f"No. {number}" if is_numbered else "Value" for number, _ in shown)], rows)


def _four_digits(value: float) -> sp.Expr:
    rounded = float(f"{value:.4g}")
    return sp.Integer(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e6 else sp.Float(rounded)


def _leading_root(roots: Sequence[complex]) -> Text:
    if not roots:
        return text("none")
    real, imaginary = _four_digits(roots[0].real), _four_digits(abs(roots[0].imag))
    if not imaginary:
        return text("{}", real)
    parts = [part for part in (real, notation.times(imaginary, sp.I)) if part != 0]
    return text("{}", notation.terms(*parts))
