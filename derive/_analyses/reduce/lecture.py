"""The steps from a fast system to the reduced equations, as they are written on the board."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._analyses.reduce.chain_rule import sum_change
from derive._analyses.reduce.flow import Flow
from derive._analyses.reduce.forms import Forms
from derive._analyses.reduce.verification import convergence
from derive._derivation import Display, Equation, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._sections.model import equation_lines
from derive._syntax.size import size

_LONGEST_MATRIX = 70  # names and numbers
_LARGEST_MATRIX = 3  # rows
_LONG_DENOMINATOR = 16

_WHY_IT_ATTRACTS = {
    "diagonal": "Its eigenvalues are its diagonal entries. They are negative",
    "compartmental": "A departure only passes from one fast form to another, or leaks away, so its "
    "eigenvalues are zero or have negative real parts. None is zero",
    "balanced": "The fast reactions are weakly reversible and of deficiency zero, so their equilibria "
    "with all species present are stable",
    "hurwitz": "By the Routh–Hurwitz criterion, its eigenvalues have negative real parts",
}


class Lecture:
    """One reduction. `flows` has the flow on each attracting branch, and the first is followed."""

    def __init__(self, board: Board, flows: Sequence[Flow], epsilon: sp.Symbol) -> None:
        self.board, self.epsilon = board, epsilon
        self.flow, *self.others = flows
        self.manifold, self.split = self.flow.manifold, self.flow.manifold.split
        self._denominators: dict[sp.Expr, sp.Symbol] = {}

    def give(self, fast_system: Display) -> Display:
        """Write every step, and return the display of the reduced equations."""
        manifold = self._manifold(fast_system)
        self._attraction()
        if self.flow.order > 1:
            shown = self._reduced(
                "Nothing moves on it at first order in {}. Keeping it invariant to order {} gives",
                self.epsilon,
                self.flow.order,
            )
        elif self.manifold.is_standard:
            into = self.split.system.shown if self.split.hastened else "the slow terms"
            shown = self._reduced("Substituting {} into {} gives", manifold, into)
        else:
            shown = self._projection(manifold)
        self._other_branches()
        self._check()
        return shown

    def _critical(self) -> dict[sp.Symbol, sp.Expr]:
        """The fast variables at ε = 0."""
        flow = self.flow
        return {
            y: sp.S.Zero if y in flow.corrected else flow.quasi_equilibrium[y]
            for y in self.manifold.solution.explicit
        }

    def _manifold(self, fast_system: Display) -> Display:
        board, manifold = self.board, self.manifold
        if self.others or not manifold.is_alone:
            board.say("Among the equilibria of {} is the slow manifold, or quasi-equilibrium,", fast_system)
        elif self.split.hastened:
            which = "derivative" + "s" * (len(self.split.hastened) > 1)
            board.say(f"Setting the {which} in {{}} to zero gives the quasi-equilibrium", fast_system)
        else:
            board.say("The equilibria of {} form the slow manifold, or quasi-equilibrium,", fast_system)
        critical = self._critical()
        values = {y: critical[y] for y in manifold.fast if y in critical}
        below = Counter(
            part.base
            for v in values.values()
            for part in sp.Mul.make_args(v)
            if part.is_Pow and part.exp == -1
        )
        long = [d for d, count in below.items() if count > 1 and size(d) > _LONG_DENOMINATOR]
        self._denominators = {d: board.symbol("Z", variable=True) for d in long}
        shown = board.show(
            *(eq(y, value.xreplace(self._denominators)) for y, value in values.items()),
            *(eq(name, denominator) for denominator, name in self._denominators.items()),
            *constraint_lines(self.flow),
        )
        if manifold.solution.implicit:
            board.say(
                "There is no short formula for {}, so this stays implicit.",
                series(manifold.solution.implicit),
            )
        elif not (self.others or manifold.is_alone):
            board.say("No other branch was found to be both feasible and attracting.")
        return shown

    def _attraction(self) -> None:
        board, manifold = self.board, self.manifold
        condition, argument = manifold.attraction.condition, manifold.attraction.argument
        matrix, one = manifold.relaxation, len(manifold.fast) == 1
        short = matrix.rows <= _LARGEST_MATRIX and sum(map(size, matrix)) <= 4 * _LONGEST_MATRIX
        matrix = matrix.applyfunc(lambda entry: tidy(entry, manifold.slow)) if short else matrix
        if short and sum(map(size, matrix)) <= _LONGEST_MATRIX:
            what = "changes at the relative rate" if one else "is governed by the matrix"
            board.say(f"A small departure of {{}} from it {what}", series(manifold.fast))
            board.show(
                eq(board.symbol("lambda_f" if one else "M_f", domain="real"), matrix[0] if one else matrix)
            )
        else:
            board.say("The Jacobian matrix of the fast system governs small departures from it.")
        if condition is None:
            board.say("Its eigenvalues have no short criterion. They were found stable at a sample point.")
            board.assume(None, "the quasi-equilibrium attracts")
        else:
            reason = "The rate is negative" if one else _WHY_IT_ATTRACTS[argument]
            ending = (
                ", so the quasi-equilibrium attracts"
                if condition is sp.true
                else " under the assumption below"
            )
            board.say(f"{reason}{ending}.")
            board.assume(condition.xreplace(self.split.constants), "so that the quasi-equilibrium attracts")
        board.assume(
            manifold.also_needed.xreplace(self.split.constants), "so that the quasi-equilibrium is feasible"
        )

    def _reduced(self, words: str, *values: object) -> Display:
        odes = {x: rule.xreplace(self._denominators) for x, rule in self.flow.odes.items()}
        absorbed = "" if self.split.hastened else text(", with {} absorbed again,", self.epsilon)
        self.board.say(f"{words}{{}} the reduced equation{'s' * (len(odes) > 1)}", *values, absorbed)
        return self.board.show(*equation_lines(self.board.model, odes))

    def _projection(self, manifold: Display) -> Display:
        """The fast system moves the slow variables too. Substitution is shown only if it still holds."""
        flow, system, small = self.flow, self.split.system, self.split.terms(1)
        if all(is_zero(self.manifold.on(small[x]) - rule) for x, rule in flow.odes.items()):
            return self._reduced("Substituting {} into the slow terms gives", manifold)
        leading = dict(flow.quasi_equilibrium)
        if flow.corrected:
            self.board.say(
                f"As {{}} {'vanishes' if len(flow.corrected) == 1 else 'vanish'} on the manifold, the next "
                "term in {} is what counts:",
                series(flow.corrected),
                self.epsilon,
            )
            terms = (eq(y, notation.times(self.epsilon, leading[y]), relation="≈") for y in flow.corrected)
            corrected = self.board.show(*terms)
            if not any(map(self.manifold.on, self.manifold.fast)):
                words = "Substituting {} into {} and keeping the terms of first order gives"
                return self._reduced(words, corrected, system.shown)
        moved = [x for x in flow.odes if self.split.fast[x] != 0]
        opening = text("The fast system also moves {}, so plain substitution would be wrong.", series(moved))
        sums = [whole for whole in self.manifold.conserved_sums if whole.has(*self.split.moving)]
        return self._by_sums(opening, sums, manifold) if sums else self._by_projector(opening)

    def _by_sums(self, opening: Text, sums: Sequence[sp.Expr], manifold: Display) -> Display:
        board, forms = self.board, Forms(self.manifold.slow)
        board.say(
            "{} It leaves {} unchanged, and only the slow terms act there. On {},",
            opening,
            series(sums),
            manifold,
        )
        changes = {
            whole.xreplace(self._critical()): sum_change(self.manifold, whole, forms) for whole in sums
        }
        board.show(*equation_lines(board.model, changes))
        return self._reduced("The chain rule then gives")

    def _by_projector(self, opening: Text) -> Display:
        board, manifold, variables = self.board, self.manifold, list(self.split.scaled)
        p, mu, h = board.symbol("P_f"), board.symbol("mu_f"), board.symbol("h_s")
        board.say(
            "{} By the theorem of Tikhonov and Fenichel, the slow terms {} are projected onto the manifold "
            "{} along the directions {} of the fast system:",
            opening,
            h,
            notation.equals(mu, 0),
            p,
        )
        slope = notation.operator("D", mu)
        projector = notation.terms(
            1, -notation.times(p, notation.sup(notation.vector(notation.times(slope, p)), -1), slope)
        )
        board.show(
            eq(
                notation.derivative(notation.vector(*variables), board.model._time),
                notation.times(projector, h),
            )
        )
        parts = {
            mu: sp.Matrix([y - manifold.on(y) for y in manifold.fast]),
            p: manifold.directions(variables),
            h: sp.Matrix([*map(manifold.on, self.split.terms(1).values())]),
        }
        if not manifold.solution.implicit and all(
            sum(map(size, m)) <= _LONGEST_MATRIX for m in parts.values()
        ):
            board.say("Here")
            tidied = {name: m.applyfunc(lambda f: tidy(f, variables)) for name, m in parts.items()}
            board.show(*(eq(name, m if len(m) > 1 else m[0]) for name, m in tidied.items()))
        return self._reduced("This gives")

    def _other_branches(self) -> None:
        board = self.board
        for other in self.others:
            where = other.manifold.region
            place = text(" where {}", where) if where is not sp.true else " too"
            board.say("Another branch attracts{}. With its own reduced equations, it is", place, apart=True)
            values = (eq(y, other.quasi_equilibrium[y]) for y in other.manifold.solution.explicit)
            board.show(*values, *constraint_lines(other), *equation_lines(board.model, other.odes))
        if self.others:
            board.assume(None, "the fast variables settle on the first of these branches")

    def _check(self) -> None:
        found, epsilon = convergence(self.flow), self.epsilon
        opening = (
            text("With the fast equations divided by {}, the", epsilon) if self.split.hastened else "The"
        )
        claim = text("{} full and the reduced model were integrated side by side", opening)
        if not found.passed:
            self.board.check(found.passed, "{}, to see the error fall with {}.", claim, epsilon)
            return
        first, second = (
            text("{} at {}", float(f"{error:.2g}"), notation.equals(epsilon, float(f"{at:.1g}")))
            for at, error in found.errors
        )
        if found.errors[1][1] < found.errors[0][1] / 2:
            self.board.check(True, "{}. The relative error falls from {} to {}.", claim, first, second)
        else:
            self.board.check(True, "{}. The relative error, {}, is the integrator's own.", claim, second)


def constraint_lines(flow: Flow) -> list[Equation]:
    return [eq(0, formula) for formula in flow.implicit]
