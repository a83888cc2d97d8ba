"""Which law of enzyme kinetics a rate follows, from the powers of the ligands above and below the line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from derive._algebra.rational import cancel, coefficients, factors, is_zero, numerator_denominator, term_count
from derive._algebra.signs import evident, is_open
from derive._errors import TooLarge
from derive._limits import Effort
from derive._theory.slow_fast.enzyme_forms import (
    INHIBITOR,
    ORDERED,
    PRODUCTS,
    RANDOM,
    SEQUENTIAL,
    SUBSTRATES,
    THEORELL_CHANCE,
    A,
    B,
    EnzymeForm,
    coef,
    enzyme_forms,
    num,
)
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.forms import denominators, opened, short_constant
from derive._theory.slow_fast.standard_forms import K_M, V_MAX

Monomials = Mapping[sp.Expr, sp.Expr]
"""A polynomial in the ligands: each product of them, with its coefficient."""


class Place(NamedTuple):
    """Where a fraction stands: in the rate of change of a variable, or of a sum that binding keeps."""

    subject: sp.Expr
    change: sp.Expr
    fraction: sp.Expr


class Direction(NamedTuple):
    """The forward or the backward rate, with its apparent V_max and K_m in a ligand, if it has any."""

    ligand: sp.Symbol
    rate: sp.Expr
    apparent: Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True, eq=False)
class EnzymeLaw:
    """A rate above/below that has the `form`, once its `ligands` have taken their roles."""

    flow: SlowFlow
    place: Place
    sign: int  # with which the rate stands there
    above: Monomials
    below: Monomials
    form: EnzymeForm
    ligands: Mapping[sp.Symbol, sp.Symbol]
    kind: str

    @property
    def is_reversible(self) -> bool:
        return self.form.haldane is not None

    def _over_denominator(self, above: Monomials) -> sp.Expr:
        """Return the fraction in the variables of the flow."""
        return (_polynomial(above) / _polynomial(self.below)).xreplace(self.flow.manifold.bystanders)

    @cached_property
    def rate(self) -> sp.Expr:
        return self._over_denominator(self.above)

    @property
    def remainder(self) -> sp.Expr:
        """The other terms of the equation."""
        return cancel(self.place.fraction - self.sign * self.rate) + (self.place.change - self.place.fraction)

    @cached_property
    def coefficients(self) -> dict[sp.Expr, sp.Expr]:
        """The value of each `num` and `coef` of the form."""
        roles = {x: role for role, x in self.ligands.items()}
        above = {num(powers.xreplace(roles)): _sign(c) * c for powers, c in self.above.items()}
        return above | {coef(powers.xreplace(roles)): c for powers, c in self.below.items()}

    @property
    def definitions(self) -> Mapping[sp.Symbol, sp.Expr]:
        return {**self.form.definitions, **(self.form.if_random if self.kind == RANDOM else {})}

    @cached_property
    def _ratios(self) -> dict[sp.Symbol, sp.Expr]:
        return {name: cancel(ratio.xreplace(self.coefficients)) for name, ratio in self.definitions.items()}

    @cached_property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The constants in short form."""
        return {name: short_constant(value) for name, value in self._ratios.items()}

    def holds(self) -> bool:
        """Return whether the coefficients obey every relation that the form imposes on them."""
        given = [(self.form.above, self.above), (self.form.below, self.below)]
        scales = []
        for standard, actual in given:
            for powers, c in _standard_monomials(standard, tuple(self.form.roles)).items():
                scales.append(c.xreplace(self._ratios) / actual[powers.xreplace(self.ligands)])
        return all(is_zero(scale - scales[0]) for scale in scales[1:])

    def contains(self, rate: sp.Expr) -> bool:
        """Return whether a rate is a multiple of this one, or of one of the terms above its line."""
        manifold = self.flow.manifold
        parts = [self.rate, *(self._over_denominator({powers: c}) for powers, c in self.above.items())]
        varying = [x for x in self.ligands.values() if x not in manifold.bystanders]
        return any(not cancel(rate / part).has(*varying) for part in parts)

    def directions(self) -> Iterator[Direction]:
        """Yield the forward rate, and the backward one if there is one, each in its first ligand."""
        manifold = self.flow.manifold
        order = [*manifold.slow, *manifold.bystanders, *manifold.slow_fast.held]
        for sign, roles in ((1, SUBSTRATES), (-1, PRODUCTS)):
            above = {powers: sign * c for powers, c in self.above.items() if _sign(c) == sign}
            if not above:
                continue
            x = min((self.ligands[role] for role in roles if role in self.ligands), key=order.index)
            slope = _polynomial(self.below).diff(x)
            apparent = {V_MAX: _polynomial(above) / x, K_M: _polynomial(self.below).xreplace({x: sp.S.Zero})}
            apparent = {
                k: cancel((value / slope).xreplace(manifold.bystanders)) for k, value in apparent.items()
            }
            yield Direction(x, self._over_denominator(above), {} if slope.has(x) else apparent)


def enzyme_laws(flow: SlowFlow) -> list[EnzymeLaw]:
    """Return the rates of an explicit flow that follow one of the `enzyme_forms`.

    The terms over one denominator are one rate if they stand in the same ratio in every equation, and
    otherwise each is a rate of its own, as when an enzyme has two substrates that compete.
    """
    manifold = flow.manifold
    ligands = _in_order_of_binding(flow, [*manifold.slow, *manifold.slow_fast.held, *manifold.bystanders])
    laws: list[EnzymeLaw] = []
    for places in _places(flow, ligands):
        with suppress(TooLarge):
            is_one_rate = not any(cancel(p.fraction / places[0].fraction).has(*ligands) for p in places[1:])
            for place in sorted(places, key=lambda place: -1 not in evident(place.fraction)):
                for law in _laws_at(flow, place, ligands, is_one_rate):
                    if not any(known.contains(law.rate) for known in laws):
                        laws.append(_with_mechanism(law, places))
                if is_one_rate:
                    break
    return laws


def _in_order_of_binding(flow: SlowFlow, ligands: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """Return the ligands in the order in which the reactions first take them up, which defines forward."""
    taken = []
    for reaction in flow.manifold.slow_fast.model.reactions:
        needs = sp.Tuple(*dict(reaction.reactants), reaction.constant or reaction.rate or 0)
        taken += [x for x in ligands if needs.has(x)]
    return list(dict.fromkeys([*taken, *ligands]))


def _changes(flow: SlowFlow) -> dict[sp.Expr, sp.Expr]:
    """Return the reduced equations. Those that rapid binding buffers give way to those of the totals."""
    dragged = flow.manifold.dragged
    if not dragged or flow.order > 1 or flow.corrected:
        return dict(flow.odes)
    unbuffered = {x: rhs for x, rhs in flow.odes.items() if x not in dragged}
    return unbuffered if flow.is_quick else unbuffered | flow.changes_of_sums


def _places(flow: SlowFlow, ligands: Sequence[sp.Symbol]) -> list[list[Place]]:
    """Return the fractions of the equations, in a list for each denominator."""
    by_denominator: dict[tuple[sp.Expr, ...], list[Place]] = {}
    for subject, change in _changes(flow).items():
        if term_count(change) > Effort.MOST_TERMS:
            continue
        fractions: dict[tuple[sp.Expr, ...], sp.Expr] = {}
        for term in opened(change, ligands):
            below = denominators(term, ligands)
            fractions[below] = fractions.get(below, sp.S.Zero) + term
        for below, fraction in fractions.items():
            if below and not is_zero(fraction):
                by_denominator.setdefault(below, []).append(Place(subject, change, fraction))
    return list(by_denominator.values())


def _laws_at(
    flow: SlowFlow, place: Place, ligands: Sequence[sp.Symbol], is_one_rate: bool
) -> list[EnzymeLaw]:
    """Return the laws in a fraction as it stands, or else with the eliminated species put back."""
    for fraction in dict.fromkeys([place.fraction, _with_bystanders(flow, place.fraction)]):
        numerator, denominator = numerator_denominator(fraction)
        present = [x for x in ligands if denominator.has(x)]
        if not 0 < len(present) <= Effort.LIGANDS:
            continue
        above, below = _monomials(numerator, present), _monomials(denominator, present)
        if not above or not below or not all(map(_sign, above.values())):
            continue
        if {*map(_sign, below.values())} != {1} or numerator.has(*(set(flow.odes) - set(present))):
            continue
        rates = [above] if is_one_rate else [{powers: c} for powers, c in above.items()]
        laws = [law for rate in rates if (law := _best_law(flow, place, rate, below, present))]
        if laws:
            return laws
    return []


def _with_bystanders(flow: SlowFlow, formula: sp.Expr) -> sp.Expr:
    """Return the formula with each total written as its sum, if it has only slow species that count."""
    manifold = flow.manifold
    for total in manifold.slow_fast.model.totals:
        x, value = total.last, total.value
        if x in manifold.bystanders and value.is_Symbol and manifold.bystanders[x].diff(value) == 1:
            formula = formula.xreplace({value: value + x - manifold.bystanders[x]})
    return formula


def _monomials(polynomial: sp.Expr, ligands: Sequence[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """Return the coefficient of each product of the ligands; none if it is no polynomial in them."""
    by_powers = coefficients(polynomial, ligands) or {}
    return {sp.Mul(*map(sp.Pow, ligands, powers)): c for powers, c in by_powers.items()}


_standard_monomials = cache(_monomials)


def _polynomial(monomials: Monomials) -> sp.Expr:
    return sp.Add(*(c * powers for powers, c in monomials.items()))


def _sign(coefficient: sp.Expr) -> int:
    """Return 1 or -1, and 0 if the sign is not evident."""
    signs = evident(coefficient)
    return 0 if is_open(signs) else -1 if -1 in signs else 1


def _best_law(
    flow: SlowFlow, place: Place, above: Monomials, below: Monomials, ligands: Sequence[sp.Symbol]
) -> EnzymeLaw | None:
    """Return the law that the rate or its negative follows, with the roles that suit the mechanism best."""
    laws = []
    for form in enzyme_forms():
        roles = tuple(form.roles)
        if len(roles) != len(ligands) or len(_standard_monomials(form.below, roles)) != len(below):
            continue
        for order in permutations(ligands):
            assigned = dict(zip(roles, order, strict=True))
            sign = _matching_sign(form, assigned, above, below)
            if sign:
                signed = {powers: sign * c for powers, c in above.items()}
                laws.append(EnzymeLaw(flow, place, sign, signed, below, form, assigned, form.kind))

    def awkwardness(law: EnzymeLaw) -> tuple[bool, bool]:
        runs_backward = ligands[0] in (law.ligands.get(role) for role in PRODUCTS)
        return runs_backward, B in law.ligands and not _binds_alone(law, A)

    return next((law for law in sorted(laws, key=awkwardness) if law.holds()), None)


def _matching_sign(
    form: EnzymeForm, assigned: Mapping[sp.Symbol, sp.Symbol], above: Monomials, below: Monomials
) -> int:
    """Return the sign with which the rate has the terms of the form; 0 if it has others."""
    roles = tuple(form.roles)
    if {powers.xreplace(assigned) for powers in _standard_monomials(form.below, roles)} != below.keys():
        return 0
    standard = [powers.xreplace(assigned) for powers in _standard_monomials(form.above, roles)]
    if set(standard) != above.keys():
        return 0
    products = [assigned[role] for role in PRODUCTS if role in assigned]
    signs = {_sign(c) * (-1 if powers.has(*products) else 1) for powers, c in above.items()}
    return signs.pop() if len(signs) == 1 else 0


def _binds_alone(law: EnzymeLaw, role: sp.Symbol) -> bool:
    """Return whether, without products, some form of the enzyme is proportional to one substrate alone.

    That is so for a substrate that binds to the free enzyme.
    """
    no_products = {law.ligands[product]: sp.S.Zero for product in PRODUCTS if product in law.ligands}
    substrates = [law.ligands[A], law.ligands[B]]
    below = _polynomial(law.below).xreplace(no_products)
    for value in law.flow.quasi_equilibrium.values():
        share = _with_bystanders(law.flow, value).xreplace(no_products) * below
        if [part for part in factors(share)[1] if part[0].has(*substrates)] == [(law.ligands[role], 1)]:
            return True
    return False


def _with_mechanism(law: EnzymeLaw, places: Sequence[Place]) -> EnzymeLaw:
    """Return the law under a closer name, where the forms of the enzyme or the fate of a ligand give one."""
    made = [place.subject for place in places if _is_made_by(law, place)]
    if INHIBITOR in law.ligands and sp.Tuple(*made).has(law.ligands[INHIBITOR]):
        return replace(law, kind=law.kind.replace("inhibition", "product inhibition"))
    is_random = B in law.ligands and _binds_alone(law, A) and _binds_alone(law, B)
    if is_random and law.kind == f"{THEORELL_CHANCE} bi-bi":
        return replace(law, kind=f"{RANDOM} bi-bi with dead ends")
    if law.kind != SEQUENTIAL or not _binds_alone(law, A):
        return law
    if is_random:
        return replace(law, kind=RANDOM)
    # With no ternary complex, a product is set free by the very step that takes up B.
    equations = law.flow.manifold.slow_fast.system.equations
    is_concerted = any(x in equations and equations[x].has(law.ligands[B]) for x in made)
    return replace(law, kind=THEORELL_CHANCE if is_concerted else ORDERED)


def _is_made_by(law: EnzymeLaw, place: Place) -> bool:
    """Return whether the subject gains by this rate and no other over the same denominator."""
    share = cancel(place.fraction / law.rate)
    return not share.has(*law.ligands.values()) and _sign(share) == 1
