"""The section that leads from a life table through the renewal equation to the Malthusian parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import gathered
from derive._analyses.growth.compute.life_table import LifeTable
from derive._analyses.growth.compute.renewal import Renewal, euler_lotka_integral
from derive._derivation import Check, Equation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.model import state_assumptions
from derive._theory.symbols import Symbols


@dataclass(frozen=True)
class _LifeTableLetters:
    age: sp.Symbol
    survival: sp.Expr  # l(a)
    fecundity: sp.Expr  # m(a)
    birth_rate: sp.Symbol
    malthusian: sp.Symbol
    R0: sp.Symbol
    generation_time: sp.Symbol

    def over_age(self, *factors: sp.Expr) -> sp.Expr:
        """Return the integral over all ages of the factors times l(a) m(a), for display."""
        return sp.Integral(notation.times(*factors, self.survival, self.fecundity), (self.age, 0, sp.oo))


def explain_growth(
    table: LifeTable, renewal: Renewal, checks: Sequence[Check], symbols: Symbols
) -> tuple[Section, ...]:
    """Return the section that leads from the life table to the root of the Euler–Lotka equation."""
    board = Board(table.model, "Growth from a life table", checks=checks, symbols=symbols)
    letters = _LifeTableLetters(
        age=table.age,
        survival=notation.call(symbols.new("l", "S", "L", meaning="survival"), table.age),
        fecundity=notation.call(symbols.new("m", "b", "f", meaning="fecundity"), table.age),
        birth_rate=symbols.new("B", "beta", meaning="birth rate of the population"),
        malthusian=symbols.new("alpha", "r", "rho", meaning="Malthusian parameter", domain="real"),
        R0=symbols.new("R_0", "R_n", meaning="net reproduction number"),
        generation_time=symbols.new("T", "T_c", meaning="generation time"),
    )
    _state_renewal_equation(board, table, letters)
    _state_moments(board, table, renewal, letters)
    _state_euler_lotka(board, table, renewal, letters)
    _conclude(board, table, renewal, letters)
    return board.sections()


def _equation(*sides: sp.Expr | None) -> Equation:
    """Return the equation of those sides that are known."""
    return eq(*(side for side in sides if side is not None))


def _state_renewal_equation(board: Board, table: LifeTable, letters: _LifeTableLetters) -> None:
    board.say(
        "A newborn reaches the age {} with the chance {}, and then gives birth at the rate {}:",
        table.age,
        letters.survival,
        letters.fecundity,
    )
    given = board.show(eq(letters.survival, table.survival), eq(letters.fecundity, table.fecundity))
    board.conclude("Survival and fecundity are", show=given.equations)
    state_assumptions(board)
    board.assume(None, "survival and fecundity are not negative, and depend neither on time nor on density")
    board.assume(table.order, "as the order of the ages at which the table changes")
    board.assume(table.finite_at_birth, "for the births at the earliest ages to be finite")
    time = table.model._time
    births = notation.call(letters.birth_rate, time)
    board.say(
        "Once the founders have died, all births are to those born earlier. So the birth rate {} of the "
        "population obeys the renewal equation",
        births,
    )
    board.show(eq(births, letters.over_age(notation.call(letters.birth_rate, time - table.age))))


def _state_moments(board: Board, table: LifeTable, renewal: Renewal, letters: _LifeTableLetters) -> None:
    """Derive R0 and the generation time."""
    by_piece = None
    if len(table.pieces) <= Shown.IN_FULL:
        by_piece = notation.terms(
            *(
                sp.Integral(gathered(piece.formula), (table.age, piece.start, piece.end))
                for piece in table.pieces
            )
        )
    board.say("The mean number of children that a newborn will have is")
    board.show(_equation(letters.R0, letters.over_age(), by_piece, renewal.formulas.R0))
    if renewal.decays is sp.false:
        board.say("The integral diverges, so there is no generation time.")
        return
    board.assume(renewal.decays, "for this number and the generation time to be finite")
    _assume_finite(board, letters.R0, renewal.tails[0])
    for condition in renewal.nonzero_decays:
        board.assume(condition, "or else the formulas hold as limits")
    board.say("The generation time is the mean age of the parents at these births:")
    mean_age = notation.times(1 / letters.R0, letters.over_age(table.age))
    board.show(_equation(letters.generation_time, mean_age, renewal.formulas.generation_time))
    _assume_finite(board, letters.generation_time, renewal.tails[1])


def _assume_finite(board: Board, name: sp.Symbol, condition: Boolean) -> None:
    if condition is sp.false:
        board.say("This integral diverges.")
    else:
        board.assume(condition, "for {} to be finite", name)


def _state_euler_lotka(board: Board, table: LifeTable, renewal: Renewal, letters: _LifeTableLetters) -> None:
    rate = letters.malthusian
    board.say(
        "Births in proportion to {} solve the renewal equation if the Euler–Lotka equation holds:",
        sp.exp(rate * table.model._time),
        apart=True,
    )
    general = letters.over_age(sp.exp(-rate * table.age))
    board.show(_equation(sp.S.One, general, euler_lotka_integral(table, rate)))
    board.say(
        "Where it converges, the integral falls as {} rises, and at 0 it is {}. "
        "So there is at most one real root, the Malthusian parameter, and it has the sign of {}.",
        rate,
        letters.R0,
        letters.R0 - 1,
    )
    root = renewal.formulas.malthusian
    if root is None:
        board.say("It has no short closed form here.")
        return
    board.say("That root is")
    board.show(eq(rate, root))
    if root.has(sp.LambertW):
        board.say("with the principal branch of Lambert's function.")


def _conclude(board: Board, table: LifeTable, renewal: Renewal, letters: _LifeTableLetters) -> None:
    names = (letters.R0, letters.generation_time, letters.malthusian)
    exact, rounded = [], []
    for name, formula, number in zip(
        names, renewal.formulas.as_tuple(), renewal.numbers.as_tuple(), strict=True
    ):
        if formula is not None:
            exact.append(eq(name, formula))
        if number is not None and not isinstance(formula, sp.Rational) and formula is not sp.oo:
            rounded.append(notation.equals(name, sp.Float(number)))
    if exact:
        board.conclude("The life table gives", show=exact)
    if rounded:
        words = "At the default values, {}." if table.parameters else "In numbers, {}."
        board.say(words, joined(rounded))
        board.conclude(words, joined(rounded))
    if renewal.results.malthusian is None:
        _say_why_no_root(board, renewal.numbers.R0 if rounded else None)


def _say_why_no_root(board: Board, R0: float | None) -> None:
    if R0 is not None and R0 < 1:
        reason = "No real root is found at these values: births fall off too slowly with age."
    else:
        reason = (
            "To find the Malthusian parameter, give every parameter a value, "
            "and write any jump in the table with piecewise."
        )
    board.say(reason)
    board.conclude(reason)
