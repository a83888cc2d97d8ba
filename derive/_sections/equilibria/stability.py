"""The steps from the Jacobian to the condition under which an equilibrium is stable."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from derive._algebra.rational import is_finite, term_count
from derive._algebra.signs import evident, is_open
from derive._algebra.simplify import simplify
from derive._derivation import eq, notation
from derive._limits import Effort, Shown
from derive._sections.equilibria.criteria import QUARTIC, explain_criteria, explain_proofs
from derive._sections.equilibria.delays import explain_delayed_factor
from derive._sections.equilibria.page import Page
from derive._sections.equilibria.structure import StructureSteps
from derive._syntax.size import size
from derive._theory.equilibria import ClassifiedState
from derive._theory.equilibria.local_jacobians import LocalJacobians, general_jacobians
from derive._theory.equilibria.neutral import CentreManifoldTerm
from derive._theory.equilibria.spectrum import PolynomialFactor
from derive._theory.equilibria.switches import Sides
from derive._theory.symbols import Standard, free_letter

_UNDECIDED = {
    "neutral": "The linearisation is neutral, so it does not decide the stability.",
    "delays": "No short condition is known for all its roots to be stable, so the stability is left open.",
    "not smooth": "The equations may not be differentiable there, so the stability is left open.",
    "too large": "The conditions for stability are too large to be of use, and are left out.",
}


class StabilitySteps:
    """Writes the linearisation once, and then what it gives at each equilibrium."""

    def __init__(self, page: Page, root: sp.Symbol) -> None:
        self.page = page
        self.board = page.board
        self.dynamics = page.dynamics
        self.root = root
        self._is_scalar = len(self.dynamics.variables) == 1 and not self.dynamics.has_lags
        self._root_word = "multiplier" if self.dynamics.is_map else "eigenvalue"
        self._coefficient_names: list[sp.Symbol] = []
        self._structure_steps = StructureSteps(page)

    @property
    def _jacobian_name(self) -> sp.Symbol:
        return self.board.symbols.standard(Standard.JACOBIAN)

    @cached_property
    def _displacement(self) -> sp.Symbol:
        return self.board.symbols.new("u", "xi", domain="real", variable=True)

    @cached_property
    def _general_jacobians(self) -> dict[sp.Expr, sp.Matrix]:
        return general_jacobians(self.dynamics, tuple(self.dynamics.right_hand_sides))

    def _simplified(self, entry: sp.Expr) -> sp.Expr:
        has_few_terms = size(entry) <= Effort.SEARCH and term_count(entry) <= Effort.SOME_TERMS // 2
        return simplify(entry, self.dynamics.variables, effort="normal" if has_few_terms else "quick")

    def introduce(self) -> None:
        """Show the linearisation that holds for every equilibrium."""
        board, root, stable = self.board, self.root, self._root_is_stable()
        matrices = {
            lag: matrix.applyfunc(self._simplified) if _may_fit(matrix) else matrix
            for lag, matrix in self._general_jacobians.items()
        }
        present = matrices[sp.S.Zero]
        words = f"An equilibrium is stable if {{}} for every {self._root_word} {{}} of the Jacobian"
        if self.dynamics.has_lags:
            self._introduce_lags(matrices)
            board.say("An equilibrium is stable if {} for every root.", stable)
        elif not _fits(present):
            board.say(words + " {}.", stable, root, self._jacobian_name)
        elif self._is_scalar:
            board.say(
                "An equilibrium is stable if {}, where {} is the slope of the right-hand side,", stable, root
            )
            board.show(eq(root, present[0]))
        else:
            board.say(words, stable, root)
            board.show(eq(self._jacobian_name, present))

    def _root_is_stable(self) -> sp.Basic:
        if self.dynamics.is_map:
            return sp.Lt(notation.modulus(self.root), 1, evaluate=False)
        real_part = self.root if self._is_scalar else notation.operator("Re", self.root)
        return sp.Lt(real_part, 0, evaluate=False)

    def _introduce_lags(self, matrices: dict[sp.Expr, sp.Matrix]) -> None:
        board, root, name = self.board, self.root, self._jacobian_name
        is_single = len(self.dynamics.variables) == 1

        def growth_in(time: sp.Expr) -> sp.Expr:
            return root**time if self.dynamics.is_map else sp.exp(root * time)

        terms = [notation.sub(name, lag) * growth_in(-lag) for lag in matrices]
        board.say("A small deviation can grow like {} if", growth_in(self.dynamics.model._time))
        if is_single:
            board.show(eq(root, notation.terms(*terms)))
        else:
            board.show(eq(notation.operator("det", notation.terms(root, *(-term for term in terms))), 0))
        words = "where each {} holds the derivatives by the state at that lag"
        if all(map(_fits, matrices.values())):
            board.say(words + ":", name)
            board.show(
                *(eq(notation.sub(name, lag), m[0] if is_single else m) for lag, m in matrices.items())
            )
        else:
            board.say(words + ".", name)

    def explain(self, item: ClassifiedState) -> None:
        """Show the Jacobian at one equilibrium, its roots, and when they are stable."""
        if item.jacobians is not None:
            self._state_exponents(item, item.jacobians)
            self._state_jacobian(item, item.jacobians)
            self._state_eigenvalues(item)
            for factor in item.factors.polynomial:
                if factor.degree > 1 and not factor.is_structural:
                    self._state_polynomial(factor, item)
                elif not factor.is_structural:
                    self._state_sign_of_root(factor)
            for delayed in item.factors.delayed:
                explain_delayed_factor(self.page, delayed, self.root)
            for structure in item.factors.structures:
                self._structure_steps.explain(structure)
        if item.method == "continuum":
            self._state_continuum(item)
        else:
            self._state_verdict(item)

    def _state_exponents(self, item: ClassifiedState, jacobians: LocalJacobians) -> None:
        for condition in jacobians.assumed:
            if item.repels_if_steep:
                self.board.say(
                    "Unless {}, a slope at zero is infinite and repels. Suppose that it holds.", condition
                )
            else:
                self.board.assume(condition, "so that the rates have a finite slope at zero")

    def _state_jacobian(self, item: ClassifiedState, jacobians: LocalJacobians) -> None:
        """Show it in the parameters, unless it is clearly shorter in the coordinates."""
        if self._is_scalar or self.dynamics.has_lags or not item.state.solved:
            return
        if not _may_fit(jacobians.in_coordinates):
            return
        forms = [
            jacobians.present.applyfunc(self.page.thresholds.formula),
            jacobians.in_coordinates.applyfunc(self._simplified),
        ]
        if 1.5 * sum(map(size, forms[1])) < sum(map(size, forms[0])):
            forms.reverse()
        for matrix in forms:
            if _fits(matrix) and is_finite(matrix):
                self.board.say("There")
                self.board.show(eq(self._jacobian_name, matrix.applyfunc(self.page.starred)))
                return

    def _state_eigenvalues(self, item: ClassifiedState) -> None:
        """Show the roots of the linear factors."""
        linear = [factor for factor in item.factors.polynomial if len(factor.polynomial) == 2]
        values = [self._shorter_form(-factor.polynomial[1], -factor.in_coordinates[1]) for factor in linear]
        if not values or max(map(size, values)) > Shown.LONG_FORMULA:
            return
        if self._is_scalar:
            self._state_slope(item, values[0])
            return
        self.board.say(self._lead_to_eigenvalues(item, len(values)))
        names: dict[sp.Expr, list[sp.Expr]] = {}
        for number, value in enumerate(values, 1):
            names.setdefault(value, []).append(notation.sub(self.root, number))
        self.board.show(*(eq(*equal_roots, value) for value, equal_roots in names.items()))

    def _state_sign_of_root(self, factor: PolynomialFactor) -> None:
        """Show how the steady-state equations give a linear factor's root its sign, if they are needed."""
        proofs = [criterion.proof for criterion in factor.criteria if criterion.proof]
        if not self.dynamics.is_map and proofs and proofs[0].trades:
            eigenvalue = self.page.starred(factor.in_coordinates[1])
            explain_proofs(
                self.page, [(eigenvalue if size(eigenvalue) <= Shown.LINE else -self.root, proofs[0])]
            )

    def _lead_to_eigenvalues(self, item: ClassifiedState, count: int) -> str:
        word = "root" if self.dynamics.has_lags else self._root_word
        if count == len(item.factors.polynomial) and not item.factors.delayed:
            return f"The {word}s are" if count > 1 else f"The {word} is"
        return f"Some {word}s split off:" if count > 1 else f"One {word} splits off:"

    def _state_slope(self, item: ClassifiedState, slope: sp.Expr) -> None:
        if item.state.solved:
            self.board.say("There")
        elif size(slope) + 2 < size(self._general_jacobians[sp.S.Zero][0]):
            self.board.say("At a solution")
        else:
            return  # it says no more than the general slope
        self.board.show(eq(self.root, slope))

    def _shorter_form(self, in_parameters: sp.Expr, in_coordinates: sp.Expr) -> sp.Expr:
        """Return a coefficient in the parameters, unless the coordinates shorten it or show its sign."""
        if not is_finite(in_parameters):
            return in_parameters
        if min(size(in_parameters), size(in_coordinates)) > Effort.MATCH:
            return self.page.starred(min(in_parameters, in_coordinates, key=size))
        if size(in_parameters) > Effort.MATCH or term_count(in_parameters) > Effort.SOME_TERMS:
            return self.page.starred(min(in_parameters, self._simplified(in_coordinates), key=size))
        named = self.page.thresholds.formula(self._simplified(in_parameters))
        if 2 * size(named) > Shown.LINE and size(in_coordinates) <= Effort.SOLVE:
            other = self._simplified(in_coordinates)
            shows_sign = named.is_Add and is_open(evident(named)) and not is_open(evident(other))
            if size(other) + (-4 if shows_sign else 4) < size(named):  # the reader must look them up
                return self.page.starred(other)
        return self.page.starred(named)

    def _names_of_coefficients(self, degree: int) -> list[sp.Expr]:
        """Return 1, a₁, a₂, …, with a letter that none of the model's numbered names begins with."""
        letter = free_letter(self.board.model, "acpq", QUARTIC)
        for n in range(len(self._coefficient_names) + 1, degree + 1):
            self._coefficient_names.append(self.board.symbols.new(f"{letter}_{n}", domain="real"))
        return [sp.S.One, *self._coefficient_names[:degree]]

    def _state_polynomial(self, factor: PolynomialFactor, item: ClassifiedState) -> None:
        board = self.board
        if len(item.factors.polynomial) + len(item.factors.delayed) == 1:
            subject = "The characteristic equation is"
        else:
            subject = "One factor of the characteristic equation is"
        values = [min(pair, key=size) for pair in zip(factor.polynomial, factor.in_coordinates, strict=True)]
        if max(map(size, values)) <= Effort.MATCH:
            values = list(map(self._shorter_form, factor.polynomial[1:], factor.in_coordinates[1:]))
        names = self._names_of_coefficients(factor.degree)
        terms = (name * self.root ** (factor.degree - k) for k, name in enumerate(names))
        equation = notation.equals(notation.terms(*terms), 0)
        if max(map(size, values)) > Shown.LONG_FORMULA:
            board.say(f"{subject} {{}}, whose coefficients are too long to show.", equation)
        else:
            board.say(f"{subject} {{}}, with", equation)
            board.show(*map(eq, names[1:], values))
        if factor.is_refuted:
            board.say("A coefficient is negative, so a root has a positive real part.")
        elif factor.criteria and not factor.is_critical:
            explain_criteria(self.page, factor, names)

    def _state_verdict(self, item: ClassifiedState) -> None:
        board, page, stable = self.board, self.page, item.stable_in_coordinates
        if item.centre_manifold is not None:
            self._state_centre_manifold(item.centre_manifold)
        if item.sides is not None:
            self._state_sides(item.sides)
        if item.method == "volume":
            board.say(
                "The linearisation is neutral. The model preserves volume, in the variables or their "
                "logarithms, so the equilibrium does not attract."
            )
        elif stable is None:
            board.say(_UNDECIDED[item.method])
            if item.necessary is not sp.true and size(item.necessary) <= Shown.LONG_FORMULA:
                page.say_with_condition("It is necessary that", item.necessary)
        elif stable in (sp.true, sp.false):
            wherever = "" if item.state.feasible is sp.true else " wherever it is feasible"
            board.say(f"So the equilibrium is {'stable' if stable else 'unstable'}{wherever}.")
        elif size(stable) <= Shown.LONG_FORMULA:
            page.say_with_condition("So the equilibrium is stable if", stable)
        else:
            board.say("Written out, the condition for stability is too long to show.")

    def _state_centre_manifold(self, term: CentreManifoldTerm) -> None:
        u = self._displacement
        change = self.page.formula(term.coefficient) * u**term.order
        words = (
            "The linearisation is neutral in one direction. To leading order, a displacement {} along it "
            "changes by {}"
        )
        if term.one_sided:
            self.board.say(words + ", and only {} is feasible.", u, change, u > 0)
        else:
            self.board.say(words + ".", u, change)

    def _state_sides(self, sides: Sides) -> None:
        u = self._displacement
        words = "The rate has a corner or a jump there. To leading order it is {} a small step {} above"
        above = sides.above.coefficient * u**sides.above.power
        if sides.below is None:
            self.board.say(words + ".", above, u)
        else:
            below = sides.below.coefficient * u**sides.below.power
            self.board.say(words + ", and {} as far below.", above, u, below)

    def _state_continuum(self, item: ClassifiedState) -> None:
        neutral = "A multiplier is 1" if self.dynamics.is_map else "An eigenvalue is zero"
        self.board.say(f"{neutral} along the continuum, so no single point of it attracts.")
        attracting = item.attracting
        if not item.state.solved or attracting is None or size(attracting) > Shown.LONG_FORMULA:
            return
        if attracting in (sp.true, sp.false):
            self.board.say(
                f"The continuum as a whole {'attracts' if attracting else 'repels'} nearby states."
            )
        else:
            self.page.say_with_condition("The continuum attracts nearby states where", attracting)


def _fits(matrix: sp.Matrix) -> bool:
    """Return whether the matrix is smooth, and narrow enough for the page."""
    width = sum(max(map(size, matrix.col(j))) + 1 for j in range(matrix.cols))
    return width <= Shown.MATRIX_WIDTH and not matrix.has(sp.Heaviside, sp.DiracDelta, sp.Piecewise)


def _may_fit(matrix: sp.Matrix) -> bool:
    """Return whether it could fit once simplified. An entry keeps its symbols, and a third of its length."""
    widths = [1] * matrix.cols
    for (_, column), entry in matrix.todok().items():
        widths[column] = max(widths[column], len(entry.free_symbols), size(entry) // 3)
    return sum(widths) + matrix.cols <= Shown.MATRIX_WIDTH
