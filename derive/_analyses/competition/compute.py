"""The Lotka–Volterra coefficients of a model, its invasion rates, and the condition for coexistence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import solve_linear
from derive._algebra.rational import coefficients, multiplied
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable
from derive._limits import Effort, Refusal
from derive._model import Delayed, Model, Table
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.symbols import Symbols
from derive._theory.system import System
from derive._theory.working import independent_system, working_system

_NO_FORM = "The model cannot be brought to Lotka–Volterra competition form"

Densities = Mapping[sp.Symbol, sp.Expr]
"""The density of each species that is present."""


@dataclass(frozen=True)
class LotkaVolterra:
    """The coefficients of dx_i/dt = r_i x_i (1 - (x_i + Σ a_ij x_j)/K_i)."""

    r: Table[sp.Expr]
    K: Table[sp.Expr]
    a: Table[Table[sp.Expr]]  # without the diagonal

    @property
    def species(self) -> list[sp.Symbol]:
        return list(self.r)

    def rhs(self, x: sp.Symbol) -> sp.Expr:
        """Return dx/dt."""
        return self.r[x] * x * (1 - self._crowding(x, {y: y for y in self.species}) / self.K[x])

    def invasion_rate(self, x: sp.Symbol, residents: Densities) -> sp.Expr:
        """Return the growth rate per head of a rare x among the residents."""
        return multiplied(self.r[x], tidy(1 - self._crowding(x, residents) / self.K[x]))

    def equilibrium(self, present: Sequence[sp.Symbol]) -> Densities | None:
        """Return where none of these species grows while the others are absent; None if it is no point."""
        matrix = sp.Matrix([[self.a[x].get(y, 1) for y in present] for x in present])
        densities = solve_linear(matrix, sp.Matrix([self.K[x] for x in present]))
        return None if densities is None else dict(zip(present, map(tidy, densities), strict=True))

    def _crowding(self, x: sp.Symbol, densities: Densities) -> sp.Expr:
        return densities.get(x, 0) + sp.Add(*(a * densities.get(y, 0) for y, a in self.a[x].items()))


@dataclass(frozen=True)
class InvasionRates:
    """The growth rate per head of each species while it is rare."""

    pairwise: Table[Table[sp.Expr]]  # [i][j] is that of i where j is alone
    community: Table[sp.Expr] | None  # at the equilibrium of all the others, if they are two or three


@dataclass(frozen=True, eq=False)
class Community:
    """A system in Lotka–Volterra form, and the outcome of the competition in it."""

    system: System
    coefficients: LotkaVolterra
    condition: Boolean  # that each species persists on its own
    facts: Facts  # the system's, and that condition
    invasion: InvasionRates
    helped: tuple[sp.Symbol, ...]  # the species with a coefficient that is proved negative
    may_help: bool  # some coefficient may be negative
    # The rest concerns two species only. They coexist if all three conditions hold.
    mutual_invasion: Boolean | None = None
    bounded: Boolean = sp.true  # that mutual help does not make growth run away

    @property
    def coexistence(self) -> Boolean | None:
        """When two species have a stable positive equilibrium; None for more."""
        if self.mutual_invasion is None:
            return None
        return sp.And(self.condition, self.mutual_invasion, self.bounded)


@dataclass(frozen=True)
class NamedCommunity:
    """The form and what follows from it, in the symbols that stand for the coefficients."""

    coefficients: LotkaVolterra
    invasion: InvasionRates
    equilibrium: Densities | None  # of two species together


def competitors(model: Model) -> Community:
    """Return the model as a community of competitors. Raise NotApplicable, with the reason, if it is none."""
    system, form = _system_in_form(model)
    grows = [system.facts.positive(r) for r in form.r.values()]
    limits_itself = [system.facts.positive(form.r[x] / form.K[x]) for x in form.species]
    condition = system.facts.all_of([*grows, *limits_itself])
    facts = system.facts.given(condition)

    signs = {x: [facts.signs(a) for a in row.values()] for x, row in form.a.items()}
    helped = tuple(x for x, row in signs.items() if frozenset({-1}) in row)
    may_help = any(-1 in possible for row in signs.values() for possible in row)
    invasion = _shortened(_invasion_rates(form))
    if len(form.species) > 2:
        return Community(system, form, condition, facts, invasion, helped, may_help)
    return Community(system, form, condition, facts, invasion, helped, may_help, *_coexistence(form, facts))


def _system_in_form(model: Model) -> tuple[System, LotkaVolterra]:
    count = len(model.species)
    Refusal.VARIABLES.require(count, f"With {count:,} species there are too many coefficients to list")
    system = working_system(model)
    try:
        return system, _lotka_volterra(system)
    except NotApplicable:
        smaller = _without_stocks(model, system)
        if smaller is None:
            raise
    return smaller, _lotka_volterra(smaller)


def _without_stocks(model: Model, system: System) -> System | None:
    """Return the system without its conserved stocks, such as free sites, which may hide the form."""
    living = tuple(x for x, rhs in system.equations.items() if rhs != 0 and rhs.xreplace({x: sp.S.Zero}) == 0)
    if len(living) < 2:
        return None
    smaller = independent_system(model, living if len(living) < len(system.variables) else ())
    return smaller if 2 <= len(smaller.variables) < len(system.variables) else None


def _lotka_volterra(system: System) -> LotkaVolterra:
    if len(system.variables) < 2:
        raise NotApplicable("Competition needs two species or more.", "For one, use `logistic`.")
    r, K, a = {}, {}, {}
    for x in system.variables:
        r[x], harm = _linear_growth(system, x)
        if system.facts.positive(r[x]) is sp.false:
            raise NotApplicable(f"{_NO_FORM}: a rare {x} alone has the growth rate {formula_text(r[x])}.")
        if system.facts.positive(harm[x]) is sp.false:
            raise NotApplicable(f"{_NO_FORM}: {x} does not limit its own growth.")
        K[x] = tidy(r[x] / harm[x])
        a[x] = Table((y, tidy(harm[y] / harm[x])) for y in system.variables if y != x)
    if all(value == 0 for row in a.values() for value in row.values()):
        raise NotApplicable("The species do not act on one another, so there is no competition.")
    return LotkaVolterra(Table(r), Table(K), Table(a))


def _linear_growth(system: System, x: sp.Symbol) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """Return r and each c_y, where the growth of x per head is r - Σ c_y y."""
    species, rhs = system.variables, system.equations[x]
    if rhs.has(Delayed, system.model._time):
        raise NotApplicable(f"{_NO_FORM}: the growth of {x} depends on time or on the past.")
    if size(rhs) > Effort.REWRITE:
        raise NotApplicable(
            f"The equation of {x} is past the limit of {Effort.REWRITE} names and numbers, so the "
            "Lotka–Volterra competition form was not tried."
        )
    by_exponents = coefficients(rhs / x, species)
    if by_exponents is None or any(sum(exponents) > 1 for exponents in by_exponents):
        raise NotApplicable(f"{_NO_FORM}: the growth of {x} per head is not linear in the densities.")
    r, harm = sp.S.Zero, dict.fromkeys(species, sp.S.Zero)
    for exponents, coefficient in by_exponents.items():
        if any(exponents):
            harm[species[exponents.index(1)]] = -coefficient
        else:
            r = tidy(coefficient)
    return r, harm


def _invasion_rates(form: LotkaVolterra) -> InvasionRates:
    pairwise = {}
    for x, row in form.a.items():
        pairwise[x] = Table((y, form.invasion_rate(x, {y: form.K[y]})) for y in row)
    return InvasionRates(Table(pairwise), _community_invasion(form))


def _community_invasion(form: LotkaVolterra) -> Table[sp.Expr] | None:
    # Each rate holds a determinant with a row for every species, and is then tidied.
    if not 2 < len(form.species) < Effort.BLOCK:
        return None
    rates = {}
    for x, others in form.a.items():
        residents = form.equilibrium(list(others))
        if residents is None:
            return None
        rates[x] = form.invasion_rate(x, residents)
    return Table(rates)


def _shortened(rates: InvasionRates) -> InvasionRates:
    """Return the rates with r taken into the bracket wherever that is shorter."""

    def shortest(row: Table[sp.Expr]) -> Table[sp.Expr]:
        return Table((x, min(rate, tidy(rate), key=size)) for x, rate in row.items())

    pairwise = Table((x, shortest(row)) for x, row in rates.pairwise.items())
    return InvasionRates(pairwise, None if rates.community is None else shortest(rates.community))


def _coexistence(form: LotkaVolterra, facts: Facts) -> tuple[Boolean, Boolean]:
    """Return when each of two species can invade the other, and when their growth is also bounded."""
    x, y = form.species
    K, a = form.K, form.a
    mutual_invasion = sp.And(facts.positive(K[x] - a[x][y] * K[y]), facts.positive(K[y] - a[y][x] * K[x]))
    bounded = facts.positive(1 - a[x][y] * a[y][x])
    either_competes = -1 not in facts.signs(a[x][y]) or -1 not in facts.signs(a[y][x])
    if either_competes and bounded is not sp.false:
        bounded = sp.true  # mutual invasion implies it
    return mutual_invasion, bounded


def name_coefficients(symbols: Symbols, form: LotkaVolterra) -> NamedCommunity:
    """Define a symbol, such as r_1 or a_12, for each coefficient that is more than a name or an integer."""
    number_of = {x: str(number) for number, x in enumerate(form.species, 1)}
    separator = "_" if any(len(number) > 1 for number in number_of.values()) else ""

    def name(value: sp.Expr, letter: str, meaning: str, *species: sp.Symbol) -> sp.Expr:
        if value.is_Symbol or value.is_Integer:
            return value
        numbers = [number_of[x] for x in species]
        index = separator.join(numbers)
        wishes = f"{letter}_{index}", f"{letter.swapcase()}_{index}"
        return symbols.define(value, *wishes, meaning=meaning.format(*numbers))

    r = Table((x, name(form.r[x], "r", "intrinsic rate of increase of species {}", x)) for x in form.species)
    K = Table((x, name(form.K[x], "K", "carrying capacity of species {}", x)) for x in form.species)
    a = {}
    for x, row in form.a.items():
        a[x] = Table((y, name(row[y], "a", "effect on species {} of species {}", x, y)) for y in row)
    named = LotkaVolterra(r, K, Table(a))
    return NamedCommunity(named, _invasion_rates(named), _joint_equilibrium(named))


def _joint_equilibrium(form: LotkaVolterra) -> Densities | None:
    """Return the equilibrium of two species by Cramer's rule, as the textbook writes it; None for more."""
    if len(form.species) != 2:
        return None
    x, y = form.species
    K, a = form.K, form.a
    determinant = 1 - a[x][y] * a[y][x]
    return {x: (K[x] - a[x][y] * K[y]) / determinant, y: (K[y] - a[y][x] * K[x]) / determinant}
