"""The rates and drifts of a jump process as monomials, whose orders follow from those of the parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from derive._algebra.rational import factors, numerator_denominator
from derive._algebra.ring import Ring
from derive._algebra.signs import evident
from derive._analyses.diffusion.compute.laurent import quoted
from derive._errors import NotApplicable
from derive._limits import Refusal
from derive._model import symbols_in
from derive._theory.jump_process import JumpProcess

Orders = Mapping[sp.Symbol, int]
"""The lowest power of the step in each parameter."""


@dataclass(frozen=True)
class Monomial:
    """number · constant · varying"""

    number: sp.Rational
    constant: sp.Expr  # the factors that are parameters
    varying: sp.Expr  # the factors that are counts, or functions of time
    powers: tuple[tuple[sp.Symbol, int], ...]  # of the parameters that scale
    degree: int  # in the counts

    def order(self, orders: Orders) -> int:
        """Return its power of the step. A parameter without an order counts as fixed."""
        return sum(power * orders.get(p, 0) for p, power in self.powers) - self.degree

    @property
    def may_be_positive(self) -> bool:
        return 1 in evident(self.number * self.constant * self.varying)


MonomialSum = tuple[Monomial, ...]


@dataclass(frozen=True, eq=False)
class Quotient:
    """Monomials over powers of irreducible sums."""

    above: MonomialSum
    below: tuple[tuple[MonomialSum, int], ...]
    denominator: sp.Expr

    def slacks(self, orders: Orders) -> list[int]:
        """Return by how many powers of the step each term stays below 1/step², the fastest rate allowed."""
        below = sum(power * min(m.order(orders) for m in factor) for factor, power in self.below)
        return [m.order(orders) - below + 2 for m in self.above]


class ProcessMonomials:
    """A jump process as quotients of monomials. Raises NotApplicable unless it is rational in the counts.

    `parameters` are those that scale. One inside a function, such as the frequency of a season, stays fixed.
    `positive_sums` must stay positive: they are the eliminated counts and the model's stated inequalities.
    """

    def __init__(self, process: JumpProcess) -> None:
        self._counts = process.variables
        self._time = process.model._time
        self.parameters = _scalable_parameters(process)
        self.rates = [self._quotient(jump.rate) for jump in process.jumps]
        self.drifts = [self._quotient(_drift(process, x)) for x in process.variables]
        Refusal.MONOMIALS.require(
            sum(len(quotient.above) for quotient in (*self.rates, *self.drifts)),
            "The rates and the drift are too long to find a scaling for",
            "Give `scale` lines.",
        )
        self.denominators = list(dict.fromkeys(factor for rate in self.rates for factor, _ in rate.below))
        inequalities = [c for c in process.model._conditions if c.is_Relational and c.rel_op[0] in "<>"]
        gaps = [inequality.gts - inequality.lts for inequality in inequalities]
        self.positive_sums = self._polynomials([*process.eliminated.values(), *gaps])

    def _polynomials(self, formulas: Iterable[sp.Expr]) -> list[MonomialSum]:
        """Return those of the formulas that are polynomials in what scales."""
        polynomials = []
        for formula in formulas:
            if formula.free_symbols <= {*self.parameters, *self._counts} and Ring(formula).is_free:
                quotient = self._quotient(formula)
                if quotient.above and not quotient.below:
                    polynomials.append(quotient.above)
        return polynomials

    def _quotient(self, formula: sp.Expr) -> Quotient:
        numerator, denominator = numerator_denominator(formula)
        number, powers = factors(denominator)
        monomial = sp.Mul(sp.sign(number), *(base**power for base, power in powers if not base.is_Add))
        sums = [(base, power) for base, power in powers if base.is_Add]
        return Quotient(
            above=self._monomials(numerator, monomial),
            below=tuple((self._monomials(base, sp.S.One), power) for base, power in sums),
            denominator=sp.Mul(*(base**power for base, power in sums)),
        )

    def _monomials(self, polynomial: sp.Expr, divisor: sp.Expr) -> MonomialSum:
        if polynomial == 0:
            return ()
        terms = sorted(sp.Add.make_args(polynomial), key=sp.default_sort_key)
        return tuple(self._monomial(term / divisor) for term in terms)

    def _monomial(self, term: sp.Expr) -> Monomial:
        number, symbolic = term.as_coeff_Mul()
        constant, varying = symbolic.as_independent(*self._counts, self._time, as_Add=False)
        exponents = symbolic.as_powers_dict()
        powers = tuple((p, int(exponents[p])) for p in self.parameters if p in exponents)
        degree = sum(int(exponents.get(x, 0)) for x in self._counts)
        return Monomial(number, constant, varying, powers, degree)


def _drift(process: JumpProcess, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(jump.change.get(x, 0) * jump.rate for jump in process.jumps))


def _scalable_parameters(process: JumpProcess) -> list[sp.Symbol]:
    """Return the parameters of the rates that stand inside no function."""
    rates = [jump.rate for jump in process.jumps]
    functions = [generator for generator in Ring(*rates).generators if not generator.is_Symbol]
    for function in functions:
        if function.has(*process.variables):
            raise NotApplicable(
                f"A scaling is found for rational rates only, not for {quoted(function)}.",
                "Give `scale` lines under which the step cancels inside it.",
            )
    outside = set(symbols_in(*rates)) - set(symbols_in(*functions))
    return [p for p in process.model.parameters if p in outside]
