"""One diagonal block of the Jacobians at a steady state, and the signs of formulas in its entries."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from derive._algebra.linear import derivative
from derive._algebra.parametrisation import Parametrisation, SignProof
from derive._algebra.rational import is_finite
from derive._algebra.sign_sets import ZERO, Signs, is_open, times
from derive._algebra.signs import evident
from derive._algebra.simplify import simplify
from derive._algebra.substitution import substitute
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.local_jacobians import LocalJacobians
from derive._theory.equilibria.states import SteadyState


class Block:
    """The variables of an irreducible block, with its entries in the state's coordinates."""

    def __init__(
        self, dynamics: Dynamics, state: SteadyState, jacobians: LocalJacobians, rows: list[int]
    ) -> None:
        self.dynamics = dynamics
        self.state = state
        self.jacobians = jacobians
        self.rows = rows
        self.variables = tuple(dynamics.variables[i] for i in rows)
        self.facts = state.facts.given(*jacobians.assumed)  # of the parameters and the unknowns
        self.by_lag = jacobians.within(rows)
        self.present = self.by_lag[sp.S.Zero]
        self.has_lags = len(self.by_lag) > 1

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def entries(self) -> list[sp.Expr]:
        """All that are not zero, at every lag."""
        return [entry for entries in self.by_lag.values() for entry in entries.values()]

    def in_parameters(self, formula: sp.Expr) -> sp.Expr:
        """Return the formula with the state's formulas for its coordinates."""
        return substitute(formula, self.state.solved)

    def signs(self, formula: sp.Expr) -> Signs:
        """Return the signs that its terms show, given that the coordinates and `premises` are positive."""
        signs = evident(formula)
        if len(signs) == 1:
            return signs
        return (signs & self._under_premises.signs(formula)) or signs

    def sign(self, formula: sp.Expr) -> int | None:
        """Return the one sign that `signs` leaves, if it leaves just one."""
        signs = self.signs(formula)
        return min(signs) if len(signs) == 1 else None

    def prove(self, formula: sp.Expr) -> SignProof | None:
        """Return a proof of the formula's sign from the steady-state equations, if one is found."""
        return self._parametrisation.prove(formula)

    def traded(self, formula: sp.Expr) -> sp.Expr | None:
        """Return the formula with parameters traded for coordinates, if that changes it and it is short."""
        return self._parametrisation.traded(formula)

    def shortest(self, formula: sp.Expr) -> sp.Expr:
        """Return a short formula in the coordinates that has the same value at the state."""
        if size(formula) > Effort.REWRITE:
            return formula
        forms = [form for form in (formula, self.traded(formula)) if form is not None]
        return min((simplify(form, self.dynamics.variables) for form in forms), key=size)

    @cached_property
    def premises(self) -> tuple[sp.Expr, ...]:
        """The brackets in its links, such as 1 - x, that are positive by the steady-state equations."""
        links = (entry for entries in self.by_lag.values() for (i, j), entry in entries.items() if i != j)
        factors = dict.fromkeys(part for link in links for part in sp.Mul.make_args(link))
        brackets = [part for part in factors if part.is_Add and size(part) <= Effort.PLAIN]
        in_doubt = [part for part in brackets if is_open(evident(part) & self._parametrisation.signs(part))]
        signs = {part: self._sign_of_bracket(part) for part in in_doubt if part.has(*self.dynamics.variables)}
        return tuple(sign * part for part, sign in signs.items() if sign)

    def _sign_of_bracket(self, bracket: sp.Expr) -> int | None:
        """An equation such as (1 - x) b y = g x shows it at once."""
        name = sp.Dummy("u")
        for equation in self._equations:
            named = equation.xreplace({bracket: name})
            weight = derivative(named, name)
            if weight != 0 and not weight.has(name):
                signs = times(*map(self._parametrisation.signs, (weight, -named.xreplace({name: 0}))))
                if len(signs) == 1 and signs != ZERO:
                    return min(signs)
        proof = self.prove(bracket) if len(self) <= Effort.BLOCK else None
        return None if proof is None else proof.sign

    @cached_property
    def _under_premises(self) -> Parametrisation:
        if not self.premises:
            return self._parametrisation
        facts = self.jacobians.coordinate_facts.given(*(sp.Gt(p, 0, evaluate=False) for p in self.premises))
        return Parametrisation([*self.entries, *self._equations], [], facts, self.dynamics.variables)

    @cached_property
    def _parametrisation(self) -> Parametrisation:
        facts = self.jacobians.coordinate_facts
        return Parametrisation(self.entries, self._equations, facts, self.dynamics.variables)

    @cached_property
    def _equations(self) -> list[sp.Expr]:
        """Those of the block's own variables, and of the others that its entries hold."""
        symbols = sp.Tuple(*self.entries).free_symbols
        variables = [x for x in self.dynamics.variables if x in symbols or x in self.variables]
        equations = [self.jacobians.balance(x) for x in variables if x not in self.state.absent]
        equations = [e for e in equations if size(e) <= Effort.REWRITE and is_finite(e)]
        return equations + [
            equation for equation in self.jacobians.absences if equation.free_symbols & symbols
        ]
