"""R0, the generation time and the Malthusian parameter: in closed form, and at the default values."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import gathered, tidy_exponentials
from derive._algebra.tidy import tidy
from derive._analyses.growth.compute.euler_lotka import malthusian_parameter
from derive._analyses.growth.compute.integrals import discounted_births, piece_integral
from derive._analyses.growth.compute.life_table import LifeStatistics, LifeTable
from derive._analyses.growth.compute.quadrature import by_quadrature, require_nonnegative, root_of_closed_form
from derive._limits import Effort
from derive._model import default_values
from derive._numerics.evaluate import Values, float_value, holds
from derive._syntax.size import size

_SPECIAL_FUNCTIONS = (sp.LambertW, sp.erf, sp.erfc, sp.gamma, sp.factorial)


@dataclass(frozen=True)
class Renewal:
    """The solution of the renewal equation, and what its formulas rest on."""

    formulas: LifeStatistics[sp.Expr]
    numbers: LifeStatistics[float]  # at the default values
    decays: Boolean  # when the exponentials that go on for ever fall with age; if never, R0 is infinite
    tails: tuple[Boolean, Boolean]  # when powers of age leave R0 finite, and when the generation time
    nonzero_decays: tuple[Boolean, ...]  # the formulas for a finite range of ages divide by these rates

    @property
    def results(self) -> LifeStatistics[sp.Expr]:
        """Each formula, or its number if there is none or it says less than its digits do."""
        results = []
        for formula, number in zip(self.formulas.as_tuple(), self.numbers.as_tuple(), strict=True):
            is_opaque = formula is None or (formula.is_number and formula.has(*_SPECIAL_FUNCTIONS))
            results.append(sp.Float(number) if is_opaque and number is not None else formula)
        return LifeStatistics(*results)


def solve_renewal(table: LifeTable) -> Renewal:
    """Return R0, the generation time and the Euler–Lotka root, as formulas and at the default values."""
    facts, terms = table.facts, table.terms or ()
    decays = facts.all_of(facts.positive(term.decay) for term in terms if term.end == sp.oo)
    formulas = _closed_forms(table, diverges=decays is sp.false)
    numbers = _at_default_values(table, formulas)
    if table.is_specified:
        require_nonnegative(table)
    divisors = [term.decay for term in terms if term.end != sp.oo and term.decay != 0]
    return Renewal(
        formulas=formulas,
        numbers=numbers,
        decays=decays,
        tails=(facts.all_of(table.tail_conditions(0)), facts.all_of(table.tail_conditions(1))),
        nonzero_decays=tuple(facts.simplify(sp.Ne(decay, 0)) for decay in divisors),
    )


def euler_lotka_integral(table: LifeTable, rate: sp.Symbol) -> sp.Expr | None:
    """Return a short closed form of the births discounted at this rate, or None if there is none."""
    if not table.terms:
        return None
    births = discounted_births(table.terms, rate)
    shortest = min(gathered(births), tidy_exponentials(births), key=size)
    return shortest if size(shortest) <= Effort.REWRITE else None


def _closed_forms(table: LifeTable, diverges: bool) -> LifeStatistics[sp.Expr]:
    children = _moment(table, 0)
    if children == 1:
        rate = sp.S.Zero
    else:
        rate = malthusian_parameter(table.terms, table.facts) if table.terms else None
    if diverges:
        return LifeStatistics(sp.oo, None, rate)
    R0 = None if children is None else _short(children)
    years = None if R0 is None else _moment(table, 1)
    return LifeStatistics(R0, None if years is None else _short(years / children), rate)


def _moment(table: LifeTable, moment: int) -> sp.Expr | None:
    """Return the integral of age^moment times the births, or None if no closed form is found."""
    if table.terms is not None:
        return sp.Add(*(term.integral(moment=moment) for term in table.terms))
    parts = [piece_integral(piece, table.age, moment, table.facts) for piece in table.pieces]
    return None if None in parts else sp.Add(*parts)


def _short(formula: sp.Expr) -> sp.Expr | None:
    """Return a short form, or None if even that is too long to be of more use than a number."""
    short = tidy_exponentials(formula)
    if size(short) > Effort.REWRITE:
        return None
    if len(short.atoms(sp.factorial, sp.gamma)) > 1:  # (k + 1)!/k! is k + 1
        return min(short, tidy(sp.expand_func(short.rewrite(sp.gamma))), key=size)
    return short


def _at_default_values(table: LifeTable, formulas: LifeStatistics[sp.Expr]) -> LifeStatistics[float]:
    """Return the values of the closed forms where there are any, and those of quadrature for the others."""
    values = default_values(table.model)
    if not all(holds(condition, values) for condition in table.facts.conditions):
        return LifeStatistics()
    formulas = table.where_finite(formulas, values)
    exact = values_of(formulas, values)
    numerical = by_quadrature(table, values) if table.is_specified else None
    if numerical is None:
        return exact
    R0, time, rate = numerical.as_tuple()
    if formulas.malthusian is not None:
        rate = exact.malthusian
    elif table.terms is not None:
        rate = root_of_closed_form(table.terms, values, 1 / (time or 1))
    if R0 is None:  # the integral diverges, whatever the closed forms say
        return LifeStatistics(None, time, rate)
    return LifeStatistics(
        R0=R0 if formulas.R0 is None else exact.R0,
        generation_time=time if formulas.generation_time is None else exact.generation_time,
        malthusian=rate,
    )


def values_of(formulas: LifeStatistics[sp.Expr], values: Values) -> LifeStatistics[float]:
    """Return the value of each formula that has a finite one."""
    return LifeStatistics(*(None if f is None else float_value(f, values) for f in formulas.as_tuple()))
