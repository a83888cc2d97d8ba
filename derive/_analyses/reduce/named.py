"""Named rate laws, recognised by their structure in the reduced equations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, coefficient_list, coefficients, factors, numerator_denominator
from derive._algebra.signs import evident, is_open
from derive._algebra.tidy import tidy
from derive._analyses.reduce.flow import Flow
from derive._analyses.reduce.forms import Forms, denominators, short_constant
from derive._derivation import Equation, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._model import Model, Table, make_symbol
from derive._syntax.size import size
from derive._theory.growth_forms import growth_form

_LONGEST = 250  # names and numbers in a rate that is worth naming
_MOST_MODIFIERS = 4  # variables in its denominator

# The constants of the standard forms. They are stand-ins, which a display replaces by free names.
V_MAX, K_M, K, N, A, H, C, R = (sp.Dummy(name) for name in ("V_max", "K_m", "K", "n", "a", "h", "c", "r"))
_PHRASES = {
    "Michaelis-Menten": "the Michaelis–Menten law",
    "Holling II": "Holling's type II response",
    "Holling III": "Holling's type III response",
    "Holling III (generalised)": "a generalised type III response",
    "Beddington-DeAngelis": "the Beddington–DeAngelis response",
    "Hill": "a Hill function",
    "Hill (repression)": "a decreasing Hill function",
    "logistic": "logistic growth",
}


@dataclass(frozen=True)
class RateLaw:
    name: str
    variable: sp.Symbol  # the substrate, prey or ligand
    rate: sp.Expr
    constants: Mapping[sp.Symbol, sp.Expr]  # in the model's own parameters
    _form: sp.Expr = field(repr=False)
    _values: Mapping[sp.Symbol, sp.Expr] = field(repr=False)


def _law(
    name: str, x: sp.Symbol, rate: sp.Expr, form: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]
) -> RateLaw:
    shown = {constant: short_constant(value) for constant, value in values.items()}
    if N in shown:  # what is given for K is its nth power
        root = shown[K] ** (1 / shown[N])
        shown[K] = min(tidy(root), sp.Pow(shown[K], 1 / shown[N], evaluate=False), key=_length)
    constants = Table((make_symbol(constant.name), value) for constant, value in shown.items())
    return RateLaw(name, x, rate, constants, form, Table(shown))


def _length(formula: sp.Expr) -> int:
    return size(formula) + len(formula.atoms(sp.Pow))


def rate_laws(flow: Flow) -> list[list[RateLaw]]:
    """For each saturating rate, the names that it goes by, with the one that suits it best first.

    A rate that stands in several equations, with different yields, is taken from the one that it drains.
    """
    model, odes, variables = flow.manifold.split.system.model, flow.odes, flow.manifold.slow
    forms = Forms(variables, flow.manifold.split.constants)
    found: dict[tuple[sp.Expr, ...], list[tuple[tuple[bool, int], list[RateLaw]]]] = {}
    for x, rule in odes.items():
        for term in _opened(rule, variables) if size(rule) <= 4 * _LONGEST else ():
            rates = _rates_in(term, variables)
            readings = [[*_recognised(model, rate, variables, x if loss else None)] for rate, loss in rates]
            for (rate, loss), reading in zip(rates, readings, strict=True) if all(readings) else ():
                shape = [base**power for base, power in factors(rate)[1] if base.has(*variables)]
                short = forms.rate(rate)
                for names in reading:
                    rank = (not (loss and names[0].variable == x), size(short))
                    laws = [replace(law, rate=short) for law in names]
                    found.setdefault(tuple(shape), []).append((rank, laws))
    return [
        sorted(
            min(readings, key=lambda reading: reading[0])[1],
            key=partial(_awkwardness, variables, len(readings) > 1),
        )
        for readings in found.values()
    ]


def _awkwardness(variables: Sequence[sp.Symbol], has_product: bool, law: RateLaw) -> tuple[bool, bool, int]:
    """A name suits if its constants are constant and short. A rate that makes a product is an enzyme's."""
    values = sp.Tuple(*(value for constant, value in law._values.items() if constant != N))
    return values.has(*variables), has_product and H in law._values, size(values)


def _opened(formula: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The terms, with every bracket that holds a saturating rate multiplied out."""
    if formula.is_Add:
        return [term for part in formula.args for term in _opened(part, variables)]
    for bracket in sp.Mul.make_args(formula):
        if bracket.is_Add and denominators(bracket, variables):
            rest = sp.Mul(*(part for part in formula.args if part != bracket))
            return [term for part in bracket.args for term in _opened(rest * part, variables)]
    return [formula]


def _rates_in(term: sp.Expr, variables: Sequence[sp.Symbol]) -> list[tuple[sp.Expr, bool]]:
    """A fraction split by the powers of the variables above it: each rate, and whether it is a loss."""
    below = denominators(term, variables) if size(term) <= _LONGEST else ()
    if len(below) != 1 or len(below[0].free_symbols & set(variables)) > _MOST_MODIFIERS:
        return []
    if denominators(above := cancel(term * below[0]), variables):
        return []
    groups: dict[sp.Expr, sp.Expr] = {}
    top, bottom = numerator_denominator(above)
    for part in sp.Add.make_args(top):
        constant, varying = part.as_independent(*variables, as_Add=False)
        groups[varying] = groups.get(varying, 0) + constant
    parts = [constant * varying / (bottom * below[0]) for varying, constant in groups.items()]
    if any(is_open(evident(part)) for part in parts):
        return []
    return [(-part if (loss := -1 in evident(part)) else part, loss) for part in parts]


def _recognised(
    model: Model, rate: sp.Expr, variables: Sequence[sp.Symbol], drained: sp.Symbol | None
) -> Iterator[list[RateLaw]]:
    (below,) = denominators(rate, variables)
    present = sorted((x for x in variables if below.has(x)), key=lambda x: x != drained)
    above = cancel(rate * below)
    if len(present) > 1 and any(power > 1 and base in present for base, power in factors(above)[1]):
        return
    if len(present) == 1 and (law := _sigmoid(model, rate, above, below, present[0], variables)):
        yield [law]
    if len(present) == 2 and (law := _interference(rate, above, below, present, variables)):
        yield [law]
        return
    for x in present:
        powers = [p for p in below.atoms(sp.Pow) if p.base == x] or [x]
        u = sp.Dummy("u", positive=True)
        top, bottom = (coefficient_list(side.xreplace({powers[0]: u}), u) for side in (above, below))
        if len(powers) > 1 or not top or not bottom or len(bottom) != 2 or sp.Tuple(*top, *bottom).has(x):
            continue
        n, half = powers[0].as_base_exp()[1], cancel(bottom[0] / bottom[1])
        if -1 in evident(half):
            continue
        if len(top) == 2 and top[0] == 0:
            yield _increasing(model, rate, x, n, cancel(top[1] / bottom[1]), half, variables)
        elif len(top) == 1 and len(present) == 1 and not above.has(*variables) and drained is None:
            values = {V_MAX: top[0] / bottom[0], K: half, N: n}
            yield [_law("Hill (repression)", x, rate, V_MAX * K**N / (K**N + x**N), values)]


def _increasing(
    model: Model,
    rate: sp.Expr,
    x: sp.Symbol,
    n: sp.Expr,
    most: sp.Expr,
    half: sp.Expr,
    variables: Sequence[sp.Symbol],
) -> list[RateLaw]:
    """The names of most·xⁿ/(half + xⁿ). Chemistry and ecology have one each."""
    if n == 1:
        names = [_law("Michaelis-Menten", x, rate, V_MAX * x / (K_M + x), {V_MAX: most, K_M: half})]
    else:
        values = {V_MAX: most, K: half, N: n}
        names = [_law("Hill", x, rate, V_MAX * x**N / (K**N + x**N), values)]
    if n in (1, 2) and not half.has(*variables):
        y = _consumer(model, most, variables)
        values = {A: most / (half * y), H: y / most}
        form = A * x**n * y / (1 + A * H * x**n)
        names += [_law("Holling " + "I" * (n + 1), x, rate, form, values)] * (
            not cancel(y / most).has(*variables)
        )
    return names


def _consumer(model: Model, most: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """The density of predators: a variable or a total that the greatest rate is proportional to."""
    plain = [base for base, power in factors(most)[1] if power == 1]
    return next((y for y in (*variables, *(total.value for total in model.totals)) if y in plain), sp.S.One)


def _sigmoid(
    model: Model, rate: sp.Expr, above: sp.Expr, below: sp.Expr, x: sp.Symbol, variables: Sequence[sp.Symbol]
) -> RateLaw | None:
    """Type III with a linear term below, as when a capture takes two encounters."""
    top, bottom = (coefficient_list(side, x) or [] for side in (above, below))
    if len(top) != 3 or any(top[:2]) or len(bottom) != 3 or not all(bottom) or is_open(evident(below)):
        return None
    y = _consumer(model, top[2], variables)
    values = {A: top[2] / (bottom[0] * y), H: bottom[2] * y / top[2], C: bottom[1] / bottom[0]}
    return _law("Holling III (generalised)", x, rate, A * x**2 * y / (1 + C * x + A * H * x**2), values)


def _interference(
    rate: sp.Expr, above: sp.Expr, below: sp.Expr, pair: Sequence[sp.Symbol], variables: Sequence[sp.Symbol]
) -> RateLaw | None:
    x, y = pair
    top, bottom = (coefficients(side, pair) or {} for side in (above, below))
    if top.keys() != {(1, 1)} or bottom.keys() != {(0, 0), (1, 0), (0, 1)} or top[1, 1].has(*variables):
        return None
    values = {A: top[1, 1] / bottom[0, 0], H: bottom[1, 0] / top[1, 1], C: bottom[0, 1] / bottom[0, 0]}
    if any(-1 in evident(cancel(value)) for value in values.values()):
        return None
    return _law("Beddington-DeAngelis", x, rate, A * x * y / (1 + A * H * x + C * y), values)


def logistic_law(odes: Mapping[sp.Symbol, sp.Expr], facts: Facts) -> RateLaw | None:
    """r and K, if the model is one logistic equation whose r can be positive."""
    x, rule = next(iter(odes.items()))
    form = growth_form(rule, x, facts) if len(odes) == 1 and not denominators(rule, [x]) else None
    if form is None or form.name != "logistic" or form.condition is sp.false:
        return None
    return _law("logistic", x, rule, R * x * (1 - x / K), {R: form.r, K: form.K})


class Naming:
    """Writes rates in their standard forms. Each model that it is given draws on the same symbols."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._symbols: dict[tuple[str, int], sp.Symbol] = {}

    def write(self, rates: Sequence[Sequence[RateLaw]]) -> list[tuple[Text, list[Equation]]]:
        """Returns a sentence and the constants of each rate, for a summary."""
        board, summary, used = self._board, [], Counter[str]()
        for number, (first, *others) in enumerate(rates):
            form, constants = self._standard(first, used)
            subject = "This" if first.name == "logistic" else "Another rate" if number else "One rate here"
            board.say(f"{subject} is {_PHRASES[first.name]} in {{}},", first.variable)
            board.show(eq(*dict.fromkeys((first.rate, form))))
            if constants:
                board.say("with")
                board.show(*constants)
                summary.append((text(f"The rate {{}} is {_PHRASES[first.name]}, with", form), constants))
            for other in others:
                form, constants = self._standard(other, used)
                values = series(notation.equals(*line.sides) for line in constants)
                where = text(", with {}", values) if constants else ""
                board.say(f"It can also be read as {_PHRASES[other.name]} {{}}{{}}.", form, where)
        return summary

    def _standard(self, law: RateLaw, used: Counter[str]) -> tuple[sp.Expr, list[Equation]]:
        """The standard form and its constants. One that is a plain name or exponent stands for itself."""
        names = {}
        for constant, value in law._values.items():
            wish = "K_H" if constant == K and law.name != "logistic" else constant.name
            plain = value.is_Atom and (constant == N or str(value) == wish)
            used[wish] += not plain
            names[constant] = value if plain else self._symbol(wish, used[wish])
        constants = [eq(names[c], value) for c, value in law._values.items() if names[c] != value]
        return law._form.xreplace(names), constants

    def _symbol(self, wish: str, occurrence: int) -> sp.Symbol:
        if (wish, occurrence) not in self._symbols:
            self._symbols[wish, occurrence] = self._board.symbol(wish)
        return self._symbols[wish, occurrence]
