"""Growth of a population with a life table: the renewal equation, R0 and the Malthusian parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.exponentials import gathered, tidy_exponentials
from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._analyses.growth.ages import LifeTable, as_terms, finite_if, integral, smooth_pieces
from derive._analyses.growth.euler_lotka import malthusian
from derive._analyses.growth.numerical import agrees_with_quadrature, at_default_values
from derive._derivation import Result, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._model import Model, default_values
from derive._sections.model import state_assumptions
from derive._syntax.size import size

__all__ = ["Growth", "growth"]

_LONGEST = 120  # of a closed form that is worth showing


@dataclass(frozen=True, kw_only=True, eq=False)
class Growth(Result, command="growth"):
    """A quantity without a closed form is a number at the default values, and None without those."""

    R0: sp.Expr | None
    generation_time: sp.Expr | None
    malthusian: sp.Expr | None


def growth(model: Model) -> Growth:
    board = Board(model, "Growth from a life table")
    table, maternity = _state_table(board)
    rate = board.symbol("alpha", "r", "rho", meaning="Malthusian parameter", domain="real")
    names = (
        board.symbol("R_0", "R_n", meaning="net reproduction number"),
        board.symbol("T", "T_c", meaning="generation time"),
        rate,
    )
    births, time = _state_totals(board, table, maternity, names)
    exact = (births, time, _state_rate(board, table, maternity, names))
    numbers = at_default_values(model, table, exact)
    _conclude(board, table, names, exact, numbers)
    claims = tuple(
        sp.Float(n) if n is not None and (x is None or _is_opaque(x)) else x
        for x, n in zip(exact, numbers, strict=True)
    )
    board.check(
        agrees_with_quadrature(model, table, claims), "The results match a numerical integration over age."
    )
    return board.result(Growth, R0=claims[0], generation_time=claims[1], malthusian=claims[2])


def _is_opaque(formula: sp.Expr) -> bool:
    """Whether it is a number that says less than its digits do."""
    return formula.is_number and formula.has(sp.LambertW, sp.erf, sp.erfc, sp.gamma, sp.factorial)


def _state_table(board: Board) -> tuple[LifeTable, sp.Expr]:
    """Gives the table, and how survival times fecundity is written."""
    model = board.model
    assert model.survival is not None and model.fecundity is not None
    wish = model.survival.variables[0].name
    age = board.symbol(wish, "x", "s", meaning="age", domain="nonnegative", variable=True)
    survival, fecundity = model.survival(age), model.fecundity(age)
    if sp.Tuple(survival, fecundity).has(model._time):
        raise NotApplicable("The Euler–Lotka equation needs a life table that does not change with time.")
    if survival.xreplace({age: sp.S.Zero}) == 0:
        raise NotApplicable(
            "survival(0) is 0.", "Give the chance of being alive at each age, which falls from 1."
        )
    alive = notation.call(board.symbol("l", "S", "L", meaning="survival"), age)
    bearing = notation.call(board.symbol("m", "b", "f", meaning="fecundity"), age)
    board.say(
        "A newborn reaches the age {} with the chance {}, and then gives birth at the rate {}:",
        age,
        alive,
        bearing,
    )
    given = board.show(eq(alive, survival), eq(bearing, fecundity))
    board.conclude("Survival and fecundity are", show=given.equations)
    state_assumptions(board)
    board.assume(None, "survival and fecundity are not negative, and depend neither on time nor on density")
    facts = Facts(model.assumptions)
    pieces, order = smooth_pieces(survival * fecundity, age, facts, default_values(model))
    if not pieces:
        raise NotApplicable("No individual gives birth at an age that it can reach.")
    board.assume(order, "as the order of the ages at which the table changes")
    terms, facts = as_terms(pieces, age), facts.given(order)
    powers = facts.all_of(facts.positive(term.power + 1) for term in terms or ())
    board.assume(powers, "for the births at the earliest ages to be finite")
    born, t = board.symbol("B", "beta", meaning="birth rate of the population"), model._time
    maternity = notation.times(alive, bearing)
    board.say(
        "Once the founders have died, all births are to those born earlier. So the birth rate {} of the "
        "population obeys the renewal equation",
        notation.call(born, t),
    )
    earlier = notation.times(notation.call(born, t - age), alive, bearing)
    board.show(eq(notation.call(born, t), sp.Integral(earlier, (age, 0, sp.oo))))
    return LifeTable(age, pieces, terms, facts.given(powers)), maternity


def _over_age(table: LifeTable, factor: sp.Expr, maternity: sp.Expr | None = None) -> sp.Expr:
    """The integral of the factor times the births: in general, or piece by piece as the model has them."""
    if maternity is not None:
        return sp.Integral(
            notation.times(*[factor] * (factor != 1), *maternity.operands), (table.age, 0, sp.oo)
        )
    return notation.terms(
        *(sp.Integral(gathered(factor * p.formula), (table.age, p.start, p.end)) for p in table.pieces)
    )


def _total(table: LifeTable, moment: int) -> sp.Expr | None:
    if table.terms is not None:
        return sp.Add(*(term.integral(moment=moment) for term in table.terms))
    parts = [integral(piece, table.age, moment, table.facts) for piece in table.pieces]
    return None if None in parts else sp.Add(*parts)


def _short(formula: sp.Expr | None) -> sp.Expr | None:
    if formula is None or size(found := tidy_exponentials(formula)) > _LONGEST:
        return None
    if len(found.atoms(sp.factorial, sp.gamma)) > 1:
        found = min(found, tidy(sp.expand_func(found.rewrite(sp.gamma))), key=size)
    return found


def _state_totals(
    board: Board, table: LifeTable, maternity: sp.Expr, names: Sequence[sp.Symbol]
) -> tuple[sp.Expr | None, sp.Expr | None]:
    facts = table.facts
    converges = facts.all_of(facts.positive(term.decay) for term in table.terms or () if term.end == sp.oo)
    births = sp.oo if converges is sp.false else _short(_total(table, 0))
    board.say("The mean number of children that a newborn will have is")
    written = [_over_age(table, sp.S.One)] * (len(table.pieces) <= 3)
    board.show(
        eq(names[0], _over_age(table, sp.S.One, maternity), *written, *[births] * (births is not None))
    )
    if converges is sp.false:
        board.say("The integral diverges, so there is no generation time.")
        return births, None
    board.assume(converges, "for this number and the generation time to be finite")
    _assume_finite(board, table, 0, names[0])
    for term in table.terms or ():
        if term.end != sp.oo and term.decay != 0:
            board.assume(facts.simplify(sp.Ne(term.decay, 0)), "or else the formulas hold as limits")
    years = None if births is None else _total(table, 1)
    time = None if years is None else _short(years / _total(table, 0))
    board.say("The generation time is the mean age of the parents at these births:")
    mean_age = notation.times(1 / names[0], _over_age(table, table.age, maternity))
    board.show(eq(names[1], mean_age, *[time] * (time is not None)))
    _assume_finite(board, table, 1, names[1])
    return births, time


def _assume_finite(board: Board, table: LifeTable, moment: int, name: sp.Symbol) -> None:
    condition = table.facts.all_of(finite_if(piece, table.age, moment, table.facts) for piece in table.pieces)
    if condition is sp.false:
        board.say("This integral diverges.")
    else:
        board.assume(condition, "for {} to be finite", name)


def _state_rate(
    board: Board, table: LifeTable, maternity: sp.Expr, names: Sequence[sp.Symbol]
) -> sp.Expr | None:
    births, _, rate = names
    board.say(
        "Births in proportion to {} solve the renewal equation if the Euler–Lotka equation holds:",
        sp.exp(rate * board.model._time),
        apart=True,
    )
    discount = sp.exp(-rate * table.age)
    closed = sp.Add(*(term.integral(rate) for term in table.terms or ()))
    closed = min(gathered(closed), tidy_exponentials(closed), key=size)
    shown = [closed] if table.terms and size(closed) <= _LONGEST else []
    board.show(eq(1, _over_age(table, discount, maternity), *shown))
    board.say(
        "Where it converges, the integral falls as {} rises, and at 0 it is {}. "
        "So there is at most one real root, the Malthusian parameter, and it has the sign of {}.",
        rate,
        births,
        births - 1,
    )
    found = sp.S.Zero if _total(table, 0) == 1 else malthusian(table.terms or (), table.facts)
    if found is None:
        board.say("It has no short closed form here.")
        return None
    board.say("That root is")
    board.show(eq(rate, found))
    if found.has(sp.LambertW):
        board.say("with the principal branch of Lambert's function.")
    return found


def _conclude(
    board: Board,
    table: LifeTable,
    names: Sequence[sp.Symbol],
    exact: Sequence[sp.Expr | None],
    numbers: Sequence[float | None],
) -> None:
    if known := [eq(name, x) for name, x in zip(names, exact, strict=True) if x is not None]:
        board.conclude("The life table gives", show=known)
    rounded = [
        notation.equals(name, sp.Float(n))
        for name, x, n in zip(names, exact, numbers, strict=True)
        if n is not None and not (x is not None and (x.is_Rational or x.is_infinite))
    ]
    for write in (board.say, board.conclude):
        if rounded:
            write(f"{'At the default values' if table.parameters else 'In numbers'}, {{}}.", series(rounded))
        if exact[2] is None and numbers[2] is None:
            write(
                "No real root is found at these values: births fall off too slowly with age."
                if rounded and numbers[0] is not None and numbers[0] < 1
                else "To find the Malthusian parameter, give every parameter a value, "
                "and write any jump in the table with piecewise."
            )
