"""The section on equilibria, as it is written on the board."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import factor
from derive._algebra.simplify import simplify
from derive._algebra.tidy import tidy
from derive._analyses.equilibria.boundaries import MEETINGS, Boundary
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.numerical import NumericalEquilibrium
from derive._analyses.equilibria.states import State, States
from derive._analyses.equilibria.thresholds import Thresholds
from derive._analyses.equilibria.verdicts import Verdict
from derive._derivation import Display, Equation, Text, eq, grid, notation, series, text
from derive._derivation.board import Board
from derive._syntax.size import size

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_INLINE = 14  # names and numbers in a formula that stands in a sentence
_IN_SUMMARY = 60
_LONGEST = 200  # in a formula that is displayed


def counted(count: int, one: str, several: str) -> str:
    return f"{_COUNTS[count] if count < len(_COUNTS) else count} {one if count <= 1 else several}"


class Page:
    """A board, with formulas written in terms of the named thresholds and of starred coordinates."""

    def __init__(self, board: Board, dynamics: Dynamics, thresholds: Thresholds) -> None:
        self.board, self.dynamics, self.thresholds = board, dynamics, thresholds
        self._stars = {x: notation.star(x) for x in dynamics.coordinates}

    @cached_property
    def frequency(self) -> sp.Symbol:
        return self.board.symbol("omega_H", meaning="angular frequency at the onset of cycles")

    def starred(self, formula: sp.Basic) -> sp.Basic:
        if formula.is_Relational:
            return formula.func(*map(self.starred, formula.args), evaluate=False)
        if isinstance(formula, sp.And | sp.Or):
            return formula.func(*map(self.starred, formula.args))
        kept = {part: part for part in formula.atoms(sp.Derivative, sp.Subs)}
        return formula.xreplace(self._stars | kept)

    def formula(self, formula: sp.Expr) -> sp.Expr:
        return self.starred(self.thresholds.formula(formula))

    def condition(self, condition: Boolean) -> Boolean:
        return self.starred(self.thresholds.condition(condition))

    def provided(self, words: str, condition: Boolean, *values: object, apart: bool = False) -> None:
        """A sentence that ends in a condition, which is displayed if it is long."""
        shown = self.condition(condition)
        if size(self.thresholds.condition(condition)) <= _INLINE:
            self.board.say(words + " {}.", *values, shown, apart=apart)
        elif size(condition) > _LONGEST:
            self.board.say(words + " a condition holds that is too long to show.", *values, apart=apart)
        else:
            self.board.say(words, *values, apart=apart)
            self.board.show(*map(eq, sorted(sp.And.make_args(shown), key=lambda p: (size(p), str(p)))))

    def coordinates(self, state: State) -> list[Equation]:
        known = {x: value for x, value in state.point.items() if x not in state.open}
        zeros = [self._stars[x] for x, value in known.items() if value == 0]
        lines = [eq(self._stars[x], self.formula(value)) for x, value in known.items() if value != 0]
        return [
            *lines,
            *[eq(*zeros, 0)] * bool(zeros),
            *(eq(0, self._equation(e, state)) for e in state.equations),
        ]

    def _equation(self, equation: sp.Expr, state: State) -> sp.Expr:
        """A polynomial from its highest power down."""
        if state.most_roots is None or not equation.is_Add:
            return self.starred(equation)
        (x,) = state.open
        by_power = sorted(equation.args, key=lambda term: -term.as_coeff_exponent(x)[1])
        return notation.terms(*map(self.starred, by_power))


def introduce(page: Page, states: States) -> None:
    board, dynamics = page.board, page.dynamics
    system, variables = dynamics.system, dynamics.variables
    if not variables:
        board.say("No equation remains, so the totals fix the state.")
        return
    what = "repeats itself" if dynamics.is_map else "does not change"
    past = ", so earlier values equal present ones" if dynamics.past else ""
    board.say(f"At an equilibrium the state {what}{past}. By {{}},", system.shown)
    board.show(*(eq(0, _factored(residual, variables)) for residual in dynamics.residuals))
    _count(page, states)
    if poles := states.solutions.poles:
        vanish = series((notation.equals(pole, 0) for pole in poles[:4]), "or")
        board.say("The rates have no value where {}, so such points are left out.", vanish)
    for name, ratio in page.thresholds.ratios.items():
        is_r0 = name == page.thresholds.reproduction_number
        board.say(
            "They are shorter in terms of " + ("the basic reproduction number" if is_r0 else "the ratio")
        )
        board.show(eq(name, ratio))


def _factored(residual: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """With a variable that is a factor taken out."""
    parts = sp.Mul.make_args(factor(residual)) if size(residual) < 80 else ()
    outside = sp.Mul(*(part for part in parts if part.as_base_exp()[0] in variables))
    if outside == 1 or residual.is_Mul:
        return residual
    termwise = sp.Add(*(term / outside for term in sp.Add.make_args(residual)))
    return outside * min(termwise, tidy(termwise, variables), key=size)


def _count(page: Page, states: States) -> None:
    found = states.found
    method = "Solving" if len(page.dynamics.variables) == 1 else "Eliminating one variable after another"
    if len(states.solutions.branches) > 1:
        method += ", for each factor in turn,"
    if any(state.open for state in found):
        outcome = counted(len(found), "kind of equilibrium", "kinds of equilibrium")
    else:
        outcome = counted(len(found), "equilibrium", "equilibria")
    signed = any(x.is_nonnegative for x in page.dynamics.coordinates)
    page.board.say(f"{method} gives {outcome}{' that can be real and non-negative' * signed}.")


def describe(page: Page, number: int, state: State) -> Display | None:
    """The point, and when it is feasible."""
    board, lines = page.board, page.coordinates(state)
    stars = series(map(notation.star, state.open))
    if state.branch.is_continuum and not lines:
        board.say("Every state is an equilibrium.", apart=True)
    elif state.branch.is_continuum:
        board.say("Equilibrium {} is a continuum, along which {} can vary:", number, stars, apart=True)
    elif state.equations:
        board.say("Equilibrium {} has no short closed form. It is given by {} in", number, stars, apart=True)
    elif _eliminations(page, number, state):
        board.say("and so, substituting back,")
    else:
        board.say("Equilibrium {} is", number, apart=True)
    fitting = [line for line in lines if size(sp.Tuple(*line.sides)) <= _LONGEST]
    shown = board.show(*fitting) if fitting else None
    if len(fitting) < len(lines):
        omitted = counted(len(lines) - len(fitting), "equation that is", "equations that are")
        board.say(
            f"{'and ' * bool(fitting)}{omitted} too long to show here. The result's data hold them all."
        )
    if state.most_roots is not None:
        most, sharp = state.most_roots
        roots = counted(most, "positive root", "positive roots")
        amount = "exactly" if sharp and most == 1 else "at most"
        board.say(f"By Descartes' rule of signs, the polynomial has {amount} {roots}.")
    elif state.is_monotone:
        board.say(
            "Its right-hand side, or that over {}, is monotone, so one root at most is positive.", stars
        )
    elif not state.is_counted:
        board.say("The equation is no polynomial, and its number of solutions is not known.")
    if state.feasible is not sp.true:
        page.provided("A solution is feasible if" if state.open else "It is feasible if", state.feasible)
    return shown


def _eliminations(page: Page, number: int, state: State) -> bool:
    """Show the steps that lead to the point, if they are short and more than the point itself."""
    steps = [(x, value) for x, value in state.branch.steps if state.point[x] != 0]
    is_chained = any(value.has(*state.solved) for _, value in steps)
    if not is_chained or sum(size(value) for _, value in steps) > _IN_SUMMARY:
        return False
    zeros = [notation.equals(x, 0) for x in page.dynamics.variables if state.point[x] == 0]
    case = text(", with {}", series(zeros)) if zeros else ()
    page.board.say("For equilibrium {}{}, the equations give in turn", number, case, apart=True)
    page.board.show(*(eq(x, simplify(value, page.dynamics.variables)) for x, value in steps))
    return True


def state_boundaries(page: Page, boundaries: Sequence[Boundary]) -> None:
    board = page.board
    for boundary in boundaries:
        several = len(boundary.equilibria) > 1
        who = text("Equilibria {}" if several else "Equilibrium {}", series(boundary.equilibria))
        verb = "has" if not several else "meet in" if boundary.kind in MEETINGS else "have"
        event = boundary.kind if " " in boundary.kind else f"{boundary.kind} bifurcation"
        where = page.condition(boundary.where)
        proviso = text(", given {},", where) if where is not sp.true and size(where) <= 2 * _INLINE else ()
        if where is not sp.true and not proviso:
            proviso = text(
                ", while feasible and otherwise stable," if boundary.frequency else ", if feasible,"
            )
        page.provided(
            f"{{}}{{}} {verb} a {event} where",
            boundary.condition,
            who,
            proviso,
            apart=boundary is boundaries[0],
        )
        if boundary.kind == "flip":
            board.say("There a multiplier passes {}, and deviations alternate in sign.", sp.S.NegativeOne)
        elif boundary.frequency is not None:
            board.say("The oscillation that sets in there has the angular frequency")
            board.show(eq(page.frequency, page.formula(boundary.frequency)))


def state_numbers(page: Page, found: Sequence[NumericalEquilibrium], complete: bool) -> None:
    if not found:
        page.board.say("At the default values, no isolated feasible equilibrium is found.", apart=True)
        return
    page.board.say(
        "At the default values, the isolated feasible equilibria are these."
        if complete
        else "At the default values, a numerical search finds these equilibria. It can miss some.",
        apart=True,
    )
    leading = "Dominant multiplier" if page.dynamics.is_map else "Leading eigenvalue"
    words = {True: "stable", False: "unstable", None: "undecided"}
    page.board.table(
        (*map(notation.star, found[0].point), leading, "Stability"),
        ((*map(_number, item.point.values()), _root(item.eigenvalues), words[item.stable]) for item in found),
    )


def _number(value: float) -> sp.Expr:
    short = float(f"{value:.4g}")
    return sp.Integer(int(short)) if short.is_integer() and abs(short) < 1e6 else sp.Float(short)


def _root(roots: Sequence[complex]) -> Text:
    if not roots:
        return text("none")
    real, imaginary = _number(roots[0].real), _number(abs(roots[0].imag))
    parts = [part for part in (real, notation.times(imaginary, sp.I)) if part != 0]
    return text("{}", real if not imaginary else notation.terms(*parts))


def conclude(page: Page, verdicts: Sequence[Verdict], boundaries: Sequence[Boundary]) -> None:
    board, states = page.board, [verdict.state for verdict in verdicts]
    if not states:
        board.conclude("There is no feasible equilibrium.")
        return
    named = [eq(name, ratio) for name, ratio in page.thresholds.ratios.items()]
    if named:
        board.conclude("The equilibria depend on", show=named)
    rows = []
    for number, (state, verdict) in enumerate(zip(states, verdicts, strict=True), 1):
        lines = page.coordinates(state)
        length = sum(size(page.thresholds.formula(value)) for value in state.point.values())
        if length <= _INLINE + len(state.point) and not state.equations:
            point = text("{}", _as_point([page.formula(value) for value in state.point.values()]))
        elif length + sum(map(size, state.equations)) <= 2 * _IN_SUMMARY:
            board.conclude(f"Equilibrium {number} is", show=lines)
            point = text("as above")
        else:
            point = text("in the text")
        rows.append((number, point, _cell(page, state.feasible), _stability(page, verdict)))
    header = ("No.", _as_point(list(map(notation.star, states[0].point))), "Feasible", "Stable, if feasible")
    board.conclude("The equilibria and their stability:", table=grid(header, rows))
    for boundary in boundaries:
        if boundary.kind != "transcritical" and " " not in boundary.kind and size(boundary.condition) <= 30:
            board.conclude(f"A {boundary.kind} bifurcation lies at {{}}.", page.condition(boundary.condition))


def _as_point(values: Sequence[sp.Expr]) -> sp.Expr:
    return values[0] if len(values) == 1 else notation.vector(*values)


def _stability(page: Page, verdict: Verdict) -> Text:
    if verdict.ground == "volume":
        return text("not asymptotically")
    if verdict.ground != "continuum":
        return _cell(page, verdict.shown)
    if verdict.attracting is None:
        return text("a continuum")
    if verdict.attracting in (sp.true, sp.false):
        return text("a continuum that attracts" if verdict.attracting else "a continuum that repels")
    short = size(page.thresholds.condition(verdict.attracting)) <= 2 * _INLINE
    return (
        text("a continuum; attracts if {}", page.condition(verdict.attracting))
        if short
        else text("a continuum")
    )


def _cell(page: Page, condition: Boolean | None) -> Text:
    if condition is None or condition in (sp.true, sp.false):
        return text("undecided" if condition is None else "always" if condition else "never")
    short = size(page.thresholds.condition(condition)) <= 2 * _INLINE
    return text("{}", page.condition(condition)) if short else text("see the text")
