"""Why an equilibrium is stable or not, as it is written on the board."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from derive._algebra.relations import inequality
from derive._algebra.simplify import simplify, term_count
from derive._algebra.stability import as_formula, jury, routh_hurwitz
from derive._algebra.substitution import is_finite
from derive._algebra.tidy import tidy
from derive._analyses.equilibria.delays import DelayedFactor
from derive._analyses.equilibria.spectrum import Factor
from derive._analyses.equilibria.verdicts import Verdict
from derive._analyses.equilibria.writing import Page
from derive._derivation import eq, notation, series
from derive._model import fresh
from derive._syntax.size import size

_WIDEST_MATRIX = 34  # names and numbers across the columns
_LONGEST = 160  # names and numbers in a displayed formula
_MOST_TERMS = 30  # in a coefficient that is worth writing in the parameters
_UNDECIDED = {
    "critical": "The linearisation is neutral, so it does not decide the stability.",
    "delays": "No short condition is known for all its roots to be stable, so the stability is left open.",
    "not smooth": "The equations may not be differentiable there, so the stability is left open.",
    "too large": "The conditions for stability are too large to be of use, and are left out.",
}


class Reasons:
    def __init__(self, page: Page, root: sp.Symbol) -> None:
        self.page, self.board, self.dynamics, self.root = page, page.board, page.dynamics, root
        self._scalar = len(self.dynamics.variables) == 1 and not self.dynamics.past
        self._word = "multiplier" if self.dynamics.is_map else "eigenvalue"
        self._names: list[sp.Symbol] = []

    @cached_property
    def _matrix(self) -> sp.Symbol:
        return self.board.symbol("J", "A", meaning="Jacobian matrix")

    @cached_property
    def _letter(self) -> str:
        """For the coefficients: one that none of the model's numbered names begins with."""
        return max(
            "acpq",
            key=lambda c: all(fresh(self.board.model, f"{c}_{n}").name == f"{c}_{n}" for n in range(1, 5)),
        )

    def introduce(self) -> None:
        """The linearisation that holds for every equilibrium."""
        board, dynamics, root = self.board, self.dynamics, self.root
        rule = (
            notation.modulus(root)
            if dynamics.is_map
            else root
            if self._scalar
            else notation.operator("Re", root)
        )
        stable = sp.Lt(rule, int(dynamics.is_map), evaluate=False)
        general = {lag: m.applyfunc(self._short) for lag, m in dynamics.jacobians().items()}
        if dynamics.past:
            self._with_past(general, stable)
        elif self._scalar and _fits(general[sp.S.Zero]):
            board.say(
                "An equilibrium is stable if {}, where {} is the slope of the right-hand side,", stable, root
            )
            board.show(eq(root, general[sp.S.Zero][0]))
        else:
            words = f"An equilibrium is stable if {{}} for every {self._word} {{}} of the Jacobian"
            if _fits(general[sp.S.Zero]):
                board.say(words, stable, root)
                board.show(eq(self._matrix, general[sp.S.Zero]))
            else:
                board.say(words + " {}.", stable, root, self._matrix)

    def _short(self, entry: sp.Expr) -> sp.Expr:
        return simplify(entry, self.dynamics.variables)

    def _with_past(self, general: dict[sp.Expr, sp.Matrix], stable: sp.Basic) -> None:
        root, is_map, one = self.root, self.dynamics.is_map, len(self.dynamics.variables) == 1
        names = {lag: notation.sub(self._matrix, lag) for lag in general}
        terms = [names[lag] * (root**-lag if is_map else sp.exp(-root * lag)) for lag in general]
        growth = root**self.dynamics.model._time if is_map else sp.exp(root * self.dynamics.model._time)
        self.board.say("A small deviation can grow like {} if", growth)
        difference = notation.terms(root, *(-term for term in terms))
        self.board.show(
            eq(root, notation.terms(*terms)) if one else eq(notation.operator("det", difference), 0)
        )
        words = "where each {} holds the derivatives by the state at that lag"
        if all(map(_fits, general.values())):
            self.board.say(words + ":", self._matrix)
            self.board.show(*(eq(names[lag], m[0] if one else m) for lag, m in general.items()))
        else:
            self.board.say(words + ".", self._matrix)
        self.board.say("An equilibrium is stable if {} for every root.", stable)

    def explain(self, verdict: Verdict) -> None:
        if verdict.linear is not None:
            for condition in verdict.linear.assumed:
                if verdict.repels_if_steep:
                    self.board.say(
                        "Unless {}, a slope at zero is infinite and repels. Suppose that it holds.", condition
                    )
                else:
                    self.board.assume(condition, "so that the rates have a finite slope at zero")
            self._jacobian(verdict)
            self._linear_factors(verdict)
            for factor in verdict.spectrum.factors:
                if factor.degree > 1:
                    self._polynomial(factor, verdict)
            for delayed in verdict.spectrum.delayed:
                self._delayed(delayed)
        self._verdict(verdict)

    def _jacobian(self, verdict: Verdict) -> None:
        assert verdict.linear is not None
        if self._scalar or self.dynamics.past or not verdict.linear.jacobian:
            return
        named = verdict.linear.jacobian.applyfunc(self.page.thresholds.formula)
        forms = [named, verdict.linear.compact.applyfunc(self._short)]
        forms.sort(key=lambda matrix: sum(map(size, matrix)) * (1 if matrix is named else 1.5))
        matrix = next((m for m in forms if _fits(m) and is_finite(m)), None)
        if matrix is not None and verdict.state.solved:
            self.board.say("There")
            self.board.show(eq(self._matrix, matrix.applyfunc(self.page.starred)))

    def _linear_factors(self, verdict: Verdict) -> None:
        lines = [factor for factor in verdict.spectrum.factors if factor.degree == 1]
        values = [self._coefficient(-f.polynomial[1], -f.compact[1]) for f in lines]
        if not values or any(size(value) > _LONGEST for value in values):
            return
        if self._scalar and not verdict.state.solved:
            if size(values[0]) + 2 < size(self.dynamics.jacobians()[sp.S.Zero][0]):
                self.board.say("At a solution")
                self.board.show(eq(self.root, values[0]))
            return
        if self._scalar:
            self.board.say("There")
            self.board.show(eq(self.root, values[0]))
            return
        whole = len(lines) == len(verdict.spectrum.factors) and not verdict.spectrum.delayed
        word = "root" if self.dynamics.past else self._word
        many = f"The {word}s are" if whole else f"Some {word}s split off:"
        self.board.say(many if len(values) > 1 else f"The {word} is" if whole else f"One {word} splits off:")
        places = {value: [i for i, other in enumerate(values, 1) if other == value] for value in values}
        self.board.show(*(eq(*(notation.sub(self.root, i) for i in own), v) for v, own in places.items()))

    def _coefficient(self, explicit: sp.Expr, compact: sp.Expr) -> sp.Expr:
        """In the parameters, unless it is much shorter in the coordinates."""
        if not is_finite(explicit):
            return explicit
        if term_count(explicit) > _MOST_TERMS:
            return self.page.starred(min(explicit, simplify(compact, self.dynamics.variables), key=size))
        named = self.page.thresholds.formula(simplify(explicit, self.dynamics.variables))
        if size(named) > 12 and size(compact) < 4 * _LONGEST:
            named = min(
                named, simplify(compact, self.dynamics.variables), key=lambda f: size(f) + 4 * (f != named)
            )
        return self.page.starred(named)

    def _polynomial(self, factor: Factor, verdict: Verdict) -> None:
        board = self.board
        alone = len(verdict.spectrum.factors) + len(verdict.spectrum.delayed) == 1
        subject = (
            "The characteristic equation is" if alone else "One factor of the characteristic equation is"
        )
        values = list(map(self._coefficient, factor.polynomial[1:], factor.compact[1:]))
        while len(self._names) < factor.degree:
            self._names.append(board.symbol(f"{self._letter}_{len(self._names) + 1}", domain="real"))
        names = [sp.S.One, *self._names[: factor.degree]]
        terms = (as_formula([c, *[sp.S.Zero] * n], self.root) for n, c in enumerate(reversed(names)))
        equation = notation.equals(notation.terms(*reversed(list(terms))), 0)
        if any(size(value) > _LONGEST for value in values):
            board.say(f"{subject} {{}}, whose coefficients are too long to show.", equation)
        else:
            board.say(f"{subject} {{}}, with", equation)
            board.show(*(eq(name, value) for name, value in zip(names[1:], values, strict=True)))
        if factor.is_refuted:
            board.say("A coefficient is negative, so a root has a positive real part.")
        elif factor.degree <= 4 and not factor.is_critical:
            criteria = (jury if self.dynamics.is_map else routh_hurwitz)(names)
            who = "Jury" if self.dynamics.is_map else "Routh–Hurwitz"
            conditions = [inequality(sp.expand(c).as_content_primitive()[1], True) for c in criteria]
            board.say(
                f"By the {who} criterion, its roots are stable if {{}}.",
                series(sorted(conditions, key=lambda c: (size(c), str(c)))),
            )
            outcomes = [criterion.condition for criterion in factor.criteria or ()]
            if sp.false in outcomes:
                board.say("Here {} never holds.", conditions[outcomes.index(sp.false)])
            elif outcomes and all(outcome is sp.true for outcome in outcomes):
                board.say("Here that holds.")

    def _delayed(self, factor: DelayedFactor) -> None:
        board, page, hayes = self.board, self.page, factor.hayes
        if hayes is None:
            board.say("The roots solve")
            board.show(eq(page.starred(factor.formula), 0))
            if factor.stable is sp.false:
                board.say(
                    "The left-hand side is negative at 0 and grows without bound, so a root is positive."
                )
            return
        board.say("The roots solve")
        delayed = page.formula(hayes.b) * sp.exp(-self.root * hayes.delay)
        board.show(eq(self.root, notation.terms(page.formula(hayes.a), delayed) if hayes.a else delayed))
        if hayes.critical_delay is None or hayes.frequency is None:
            board.say("Whatever the delay, no pair of roots can be the first to cross the imaginary axis.")
            return
        if hayes.oscillates is not sp.true:
            page.provided("The delay matters only if", hayes.oscillates)
        omega = page.frequency
        cosine, sine = (
            notation.operator(name, notation.times(omega, hayes.delay)) for name in ("cos", "sin")
        )
        board.say(
            "Stability is lost where {} is a root. The real and imaginary parts give",
            notation.equals(self.root, sp.I * omega),
        )
        board.show(
            eq(cosine, page.formula(tidy(-hayes.a / hayes.b))), eq(sine, omega / page.formula(tidy(-hayes.b)))
        )
        board.say(
            "Their squares add up to 1, which fixes {}, and with it the critical delay and the period:", omega
        )
        board.show(
            eq(
                notation.sub(
                    hayes.delay if hayes.delay.is_Symbol else notation.words("delay"), notation.words("crit")
                ),
                page.formula(hayes.critical_delay),
            ),
            eq(notation.words("period"), page.formula(tidy(2 * sp.pi / hayes.frequency))),
        )

    def _verdict(self, verdict: Verdict) -> None:
        board, page, stable = self.board, self.page, verdict.shown
        if verdict.ground == "continuum":
            self._continuum(verdict)
        elif verdict.ground == "volume":
            board.say(
                "The linearisation is neutral. The model preserves volume, in the variables or their "
                "logarithms, so the equilibrium does not attract."
            )
        elif stable is None:
            board.say(_UNDECIDED[verdict.ground])
            if verdict.others is not sp.true and size(verdict.others) <= _LONGEST:
                page.provided("It is necessary that", verdict.others)
        else:
            self._drift(verdict)
            if stable in (sp.true, sp.false):
                wherever = " wherever it is feasible" if verdict.state.feasible is not sp.true else ""
                board.say(f"So the equilibrium is {'stable' if stable else 'unstable'}{wherever}.")
            elif size(stable) <= _LONGEST:
                page.provided("So the equilibrium is stable if", stable)
            else:
                board.say("Written out, the condition for stability is too long to show.")

    def _drift(self, verdict: Verdict) -> None:
        if verdict.drift is not None:
            u = self._displacement
            self.board.say(
                "The linearisation is neutral in one direction. To leading order, a displacement {} along it "
                "changes by {}" + (", and only {} is feasible." if verdict.drift.one_sided else "."),
                u,
                self.page.formula(verdict.drift.coefficient) * u**verdict.drift.order,
                *[u > 0] * verdict.drift.one_sided,
            )

    @cached_property
    def _displacement(self) -> sp.Symbol:
        return self.board.symbol("u", "xi", domain="real", variable=True)

    def _continuum(self, verdict: Verdict) -> None:
        neutral = "A multiplier is 1" if self.dynamics.is_map else "An eigenvalue is zero"
        self.board.say(f"{neutral} along the continuum, so no single point of it attracts.")
        attracting = verdict.attracting
        if not verdict.state.solved or attracting is None or size(attracting) > _LONGEST:
            return
        if attracting in (sp.true, sp.false):
            self.board.say(
                f"The continuum as a whole {'attracts' if attracting else 'repels'} nearby states."
            )
        else:
            self.page.provided("The continuum attracts nearby states where", attracting)


def _fits(matrix: sp.Matrix) -> bool:
    width = sum(max(map(size, matrix.col(j))) + 1 for j in range(matrix.cols))
    return width <= _WIDEST_MATRIX and not matrix.has(sp.Heaviside, sp.DiracDelta, sp.Piecewise)
