"""Named rate laws, recognised by their structure in the reduced equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

import sympy as sp

from derive._algebra.rational import cancel, factors, numerator_denominator
from derive._algebra.signs import evident, is_open
from derive._algebra.tidy import tidy
from derive._limits import Effort
from derive._model import Table, make_symbol
from derive._syntax.size import size
from derive._theory.growth_forms import growth_form
from derive._theory.slow_fast.enzyme_laws import EnzymeLaw, enzyme_laws
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.forms import RateForms, denominators, opened, short_constant
from derive._theory.slow_fast.standard_forms import K_M, V_MAX, H, K, N, R, StandardForm, standard_forms


@dataclass(frozen=True)
class RateLaw:
    """A `rate` that follows the law `name` in a `variable`: the substrate, prey or ligand."""

    name: str
    variable: sp.Symbol
    rate: sp.Expr
    constants: Mapping[sp.Symbol, sp.Expr]  # in the model's own parameters
    kind: str | None = None  # of an enzyme's law in several ligands, or of substrate inhibition
    ligands: Mapping[sp.Symbol, sp.Symbol] = field(default_factory=Table)  # of that law, by their roles


@dataclass(frozen=True)
class LawReading:
    """One name of a rate, as it is reported and as it is shown."""

    law: RateLaw
    formula: sp.Expr  # the standard form, with stand-ins for its constants
    values: Mapping[sp.Symbol, sp.Expr]  # of the stand-ins, in the symbols of the flow


@dataclass(frozen=True)
class RateTerm:
    """A place of a rate in the reduced equations: d(species)/dt = sign·rate + remainder."""

    species: sp.Expr  # or a sum that the fast system conserves
    sign: int
    rate: sp.Expr
    remainder: sp.Expr


@dataclass(frozen=True)
class NamedRate:
    """A rate with the names that it goes by, the one that suits it best first.

    If it follows the law of an `enzyme`, it has one reading for each direction.
    """

    term: RateTerm
    readings: tuple[LawReading, ...]
    enzyme: EnzymeLaw | None = None


def reported_laws(rates: Sequence[NamedRate]) -> tuple[RateLaw, ...]:
    """Return a law for each reading of each rate, so that a form with two names is listed twice."""
    return tuple(reading.law for rate in rates for reading in rate.readings)


def named_rates(flow: SlowFlow) -> tuple[NamedRate, ...]:
    """Return each saturating rate of the flow that has a name.

    A rate that stands in several equations, with different yields, is taken from the one that it drains.
    """
    if flow.implicit:
        return ()
    variables, held = flow.manifold.slow, flow.manifold.slow_fast.held
    rates = _saturating_rates(flow, variables)
    if held:
        rates += filter(None, (_in_held_ligand(rate, variables) for rate in _saturating_rates(flow, held)))
    for law in enzyme_laws(flow):
        parts = [rate for rate in rates if rate.enzyme is None and law.contains(rate.term.rate)]
        if law.is_reversible or not any(map(_is_functional_response, parts)):
            place = rates.index(parts[0]) if parts else sum(rate.enzyme is not None for rate in rates)
            rates = [rate for rate in rates if rate not in parts]
            rates.insert(place, _enzyme_rate(flow, law))
    return tuple(rates)


def _saturating_rates(flow: SlowFlow, variables: Sequence[sp.Symbol]) -> list[NamedRate]:
    """Return the rates that have a standard form in one of these variables."""
    forms = RateForms(variables, flow.manifold.slow_fast.constants, flow.is_quick)
    by_shape: dict[tuple[sp.Expr, ...], list[tuple[RateTerm, list[StandardForm]]]] = {}
    for term, readings in _recognized_terms(flow, variables):
        shape = tuple(base**power for base, power in factors(term.rate)[1] if base.has(*variables))
        short = replace(term, rate=forms.rate(term.rate))
        by_shape.setdefault(shape, []).extend((short, names) for names in readings)
    return [_best_named(flow, occurrences) for occurrences in by_shape.values()]


def _is_functional_response(rate: NamedRate) -> bool:
    return H in rate.readings[0].values


def _in_held_ligand(rate: NamedRate, variables: Sequence[sp.Symbol]) -> NamedRate | None:
    """Return the rate under its chemical name; None if it has none, or saturates in a variable too."""
    readings = tuple(reading for reading in rate.readings if H not in reading.values)
    if not readings or denominators(rate.term.rate, variables):
        return None
    return replace(rate, readings=readings)


def _enzyme_rate(flow: SlowFlow, law: EnzymeLaw) -> NamedRate:
    """Return each direction of the rate as the Michaelis–Menten law, with the true constants added."""
    manifold = flow.manifold
    forms = RateForms(manifold.slow, manifold.slow_fast.constants, flow.is_quick, manifold.slow_fast.held)
    ligands = Table((make_symbol(role.name), x) for role, x in law.ligands.items())
    true_constants = _reported(flow, law.values)
    readings = []
    for x, rate, apparent in law.directions():
        name, formula = law.kind, law.form.formula.xreplace(law.ligands)
        if apparent:
            name, formula = "Michaelis-Menten", V_MAX * x / (K_M + x)
        reading = _reading(flow, forms.rate(rate), StandardForm(name, x, formula, apparent))
        constants = Table({**reading.law.constants, **true_constants})
        reported = replace(reading.law, constants=constants, kind=law.kind, ligands=ligands)
        readings.append(LawReading(reported, formula, reading.values or law.values))
    term = RateTerm(law.place.subject, law.sign, forms.rate(law.rate), law.remainder)
    return NamedRate(term, tuple(readings), law)


def logistic_rate(flow: SlowFlow) -> NamedRate | None:
    """Return the flow as logistic growth, if it is one such equation whose r can be positive."""
    (x, rhs), *others = flow.odes.items()
    if others or flow.implicit or denominators(rhs, [x]):
        return None
    growth = growth_form(rhs, x, flow.manifold.slow_fast.system.facts)
    if growth is None or growth.name != "logistic" or growth.condition is sp.false:
        return None
    form = StandardForm("logistic", x, R * x * (1 - x / K), {R: growth.r, K: growth.K})
    return NamedRate(RateTerm(x, 1, rhs, sp.S.Zero), (_reading(flow, rhs, form),))


def _recognized_terms(
    flow: SlowFlow, variables: Sequence[sp.Symbol]
) -> Iterator[tuple[RateTerm, list[list[StandardForm]]]]:
    """Yield the rates of each fraction in the equations that consists of named rates alone."""
    model = flow.manifold.slow_fast.model
    for x, rhs in flow.odes.items():
        if size(rhs) > Effort.EXPAND:
            continue
        fractions = opened(rhs, variables)
        for i, fraction in enumerate(fractions):
            terms = _rate_terms(x, fraction, [*fractions[:i], *fractions[i + 1 :]], variables)
            of_terms = (standard_forms(model, t.rate, variables, x if t.sign < 0 else None) for t in terms)
            readings = list(takewhile(bool, of_terms))
            if len(readings) == len(terms):
                yield from zip(terms, readings, strict=True)


def _rate_terms(
    species: sp.Symbol, fraction: sp.Expr, other_terms: Sequence[sp.Expr], variables: Sequence[sp.Symbol]
) -> list[RateTerm]:
    """Return the rates in a fraction of the equation of a species; none unless each has an evident sign."""
    parts = _by_numerator(fraction, variables)
    if any(is_open(evident(part)) for part in parts):
        return []
    terms = []
    for i, part in enumerate(parts):
        sign = -1 if -1 in evident(part) else 1
        terms.append(RateTerm(species, sign, sign * part, sp.Add(*other_terms, *parts[:i], *parts[i + 1 :])))
    return terms


def _by_numerator(fraction: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return a fraction with one saturating denominator, split by the powers of the variables above it."""
    sums = denominators(fraction, variables) if size(fraction) <= Effort.MATCH else ()
    if len(sums) != 1 or len(sums[0].free_symbols & set(variables)) > Effort.LIGANDS:
        return []
    above = cancel(fraction * sums[0])
    if denominators(above, variables):
        return []
    numerator, divisor = numerator_denominator(above)
    by_monomial: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(numerator):
        constant, monomial = term.as_independent(*variables, as_Add=False)
        by_monomial[monomial] = by_monomial.get(monomial, 0) + constant
    return [constant * monomial / (divisor * sums[0]) for monomial, constant in by_monomial.items()]


def _best_named(flow: SlowFlow, occurrences: Sequence[tuple[RateTerm, list[StandardForm]]]) -> NamedRate:
    """Return a rate as it occurs where it drains its own variable, or else where it is shortest."""

    def remoteness(occurrence: tuple[RateTerm, list[StandardForm]]) -> tuple[bool, int]:
        term, names = occurrence
        drains_variable = term.sign < 0 and names[0].variable == term.species
        return not drains_variable, size(term.rate)

    def awkwardness(reading: LawReading) -> tuple[bool, bool, int]:
        # A name suits if its constants are constant and short. A rate that makes a product is an enzyme's,
        # which has no handling time.
        values = sp.Tuple(*(value for constant, value in reading.values.items() if constant != N))
        makes_product = len(occurrences) > 1
        return values.has(*flow.manifold.slow), makes_product and H in reading.values, size(values)

    term, names = min(occurrences, key=remoteness)
    readings = [_reading(flow, term.rate, form) for form in names]
    return NamedRate(term, tuple(sorted(readings, key=awkwardness)))


def _reading(flow: SlowFlow, rate: sp.Expr, form: StandardForm) -> LawReading:
    """Return a standard form with its constants shortened, and written out for the result."""
    values = {constant: short_constant(value) for constant, value in form.values.items()}
    if N in values:
        values[K] = _short_root(values[K], values[N])
    written_out = rate.xreplace(flow.manifold.slow_fast.constants)
    law = RateLaw(form.name, form.variable, written_out, _reported(flow, values))
    return LawReading(law, form.formula, Table(values))


def _reported(flow: SlowFlow, values: Mapping[sp.Symbol, sp.Expr]) -> Table[sp.Expr]:
    """Return the constants under their names, in the model's own parameters."""
    names = flow.manifold.slow_fast.constants
    constants = {}
    for constant, value in values.items():
        written_out = value.xreplace(names)
        if not flow.is_quick and size(written_out) <= Effort.SHORT:
            written_out = tidy(written_out)
        elif not flow.is_quick and written_out != value:
            written_out = min(written_out, short_constant(written_out), key=size)
        constants[make_symbol(constant.name)] = written_out
    return Table(constants)


def _short_root(power: sp.Expr, n: sp.Expr) -> sp.Expr:
    """Return the nth root, as one root of the whole if that is shorter than a root of each factor."""
    forms = [tidy(power ** (1 / n)), sp.Pow(power, 1 / n, evaluate=False)]
    return min(forms, key=lambda form: size(form) + len(form.atoms(sp.Pow)))
