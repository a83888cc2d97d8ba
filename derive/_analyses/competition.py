"""Lotka–Volterra competition: the coefficients, who can invade whom, and when two species coexist."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import solve_linear
from derive._algebra.rational import coefficients, multiplied
from derive._algebra.tidy import tidy
from derive._derivation import Result, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Model, Table
from derive._numerics.evaluate import evaluate, holds, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._numerics.verify import all_agree
from derive._sections.model import equation_lines
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.system import System
from derive._theory.working import independent_system, working_system

_MOST_SPECIES = 30
_LARGEST_COMMUNITY = 4  # species for which the equilibria of all but one are worked out
_LONGEST = 150  # names and numbers in an equation, or in a result worth showing
_FORM = "The model cannot be brought to Lotka–Volterra competition form"

Rates = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True, kw_only=True, eq=False)
class Competition(Result, command="competition"):
    r: Table[sp.Expr]
    K: Table[sp.Expr]
    a: Table[Table[sp.Expr]]  # a[i][j] is the effect of j on i
    condition: Boolean
    coexistence: Boolean | None  # of two species
    invasion: Table[Table[sp.Expr]]  # invasion[i][j] is the growth rate of a rare i where j is alone
    community_invasion: Table[sp.Expr] | None  # that of a rare i at the equilibrium of all the others


@dataclass(frozen=True)
class Community:
    """dx_i/dt = r_i x_i (1 - (x_i + Σ a_ij x_j)/K_i)"""

    r: Rates
    K: Rates
    a: Mapping[sp.Symbol, Rates]

    def crowding(self, x: sp.Symbol, densities: Rates) -> sp.Expr:
        return densities.get(x, 0) + sp.Add(*(a * densities.get(y, 0) for y, a in self.a[x].items()))

    def rule(self, x: sp.Symbol) -> sp.Expr:
        return self.r[x] * x * (1 - self.crowding(x, {y: y for y in self.r}) / self.K[x])

    def invasion(self, x: sp.Symbol, residents: Rates) -> sp.Expr:
        return multiplied(self.r[x], tidy(1 - self.crowding(x, residents) / self.K[x]))

    def equilibrium(self, present: Sequence[sp.Symbol]) -> Rates | None:
        """Where each of these species has no growth, with the others absent."""
        matrix = sp.Matrix([[self.a[x].get(y, 1) for y in present] for x in present])
        solved = solve_linear(matrix, sp.Matrix([self.K[x] for x in present]))
        return None if solved is None else dict(zip(present, map(tidy, solved), strict=True))


def competition(model: Model) -> Competition:
    system, own = _recognise(model)
    species, facts = system.variables, system.facts
    limits = [facts.positive(own.r[x] / own.K[x]) for x in species]
    condition = facts.all_of([*(facts.positive(r) for r in own.r.values()), *limits])
    facts = facts.given(condition)
    board = Board(system.model, "Competition", after=[system])
    named = _state_form(board, system, own)
    board.assume(condition, "so that each species persists on its own")
    _note_facilitation(board, own, facts)
    invasion = Table(
        (x, Table((y, _short(own.invasion(x, {y: own.K[y]}))) for y in own.a[x])) for x in species
    )
    if len(species) == 2:
        coexistence, community = _two_species(board, own, named, facts), None
        coexistence = sp.And(condition, coexistence)
    else:
        coexistence, community = None, _many_species(board, own, named)
    board.check(
        all_agree(((own.rule(x), rule) for x, rule in system.equations.items()), facts.conditions),
        "With these coefficients the form equals the model's equations at random points.",
    )
    if coexistence is not None:
        board.check(
            predicts_coexistence(system, coexistence, facts),
            "At random values, the condition holds just where a positive equilibrium is stable.",
        )
    return board.result(
        Competition,
        r=Table(own.r),
        K=Table(own.K),
        a=Table((x, Table(row)) for x, row in own.a.items()),
        condition=condition,
        coexistence=coexistence,
        invasion=invasion,
        community_invasion=community,
    )


def _short(rate: sp.Expr) -> sp.Expr:
    return min(rate, tidy(rate), key=size)


def _recognise(model: Model) -> tuple[System, Community]:
    if len(model.species) > _MOST_SPECIES:
        raise TooLarge(f"With {len(model.species):,} species there are too many coefficients to list.")
    system = working_system(model)
    try:
        return system, _community(system)
    except (NotApplicable, TooLarge):
        # A conserved stock of free sites or resource may hide the form until it is eliminated.
        rules = system.equations.items()
        living = tuple(x for x, rule in rules if rule != 0 and rule.xreplace({x: sp.S.Zero}) == 0)
        if len(living) < 2:
            raise
        smaller = independent_system(model, living if len(living) < len(rules) else ())
        if not 2 <= len(smaller.variables) < len(system.variables):
            raise
    return smaller, _community(smaller)


def _community(system: System) -> Community:
    species, facts = system.variables, system.facts
    if len(species) < 2:
        raise NotApplicable("Competition needs two species or more.", "For one, use `logistic`.")
    r, K, a = {}, {}, {}
    for x, rule in system.equations.items():
        if rule.has(Delayed, system.model._time):
            raise NotApplicable(f"{_FORM}: the growth of {x} depends on time or on the past.")
        terms = coefficients(rule / x, species) if size(rule) <= _LONGEST else None
        if terms is None or any(sum(powers) > 1 for powers in terms):
            raise NotApplicable(f"{_FORM}: the growth of {x} per head is not linear in the densities.")
        effect = {y: -terms.get(tuple(int(y == z) for z in species), sp.S.Zero) for y in species}
        r[x] = tidy(terms.get((0,) * len(species), sp.S.Zero))
        if facts.positive(r[x]) is sp.false:
            raise NotApplicable(f"{_FORM}: a rare {x} alone has the growth rate {formula_text(r[x])}.")
        if facts.positive(effect[x]) is sp.false:
            raise NotApplicable(f"{_FORM}: {x} does not limit its own growth.")
        K[x] = tidy(r[x] / effect[x])
        a[x] = {y: tidy(effect[y] / effect[x]) for y in species if y != x}
    if not any(value != 0 for row in a.values() for value in row.values()):
        raise NotApplicable("The species do not act on one another, so there is no competition.")
    return Community(r, K, a)


def _state_form(board: Board, system: System, own: Community) -> Community:
    """Show the standard form. Gives the community in the symbols that stand for its constants."""
    numbers = {x: k for k, x in enumerate(system.variables, 1)}
    definitions = []

    def name(value: sp.Expr, letter: str, meaning: str, *of: sp.Symbol) -> sp.Expr:
        if value.is_Symbol or value.is_Integer:
            return value
        index = ("" if len(numbers) < 10 else "_").join(str(numbers[x]) for x in of)
        words = meaning.format(*(numbers[x] for x in of))
        symbol = board.symbol(
            f"{letter}_{index}", f"{letter.swapcase()}_{index}", meaning=words, domain="real"
        )
        definitions.append(eq(symbol, value))
        return symbol

    named = Community(
        {x: name(value, "r", "intrinsic rate of increase of species {}", x) for x, value in own.r.items()},
        {x: name(value, "K", "carrying capacity of species {}", x) for x, value in own.K.items()},
        {
            x: {y: name(value, "a", "effect on species {} of species {}", x, y) for y, value in row.items()}
            for x, row in own.a.items()
        },
    )
    standard = equation_lines(board.model, {x: named.rule(x) for x in numbers})
    if all(named.rule(x) == rule for x, rule in system.equations.items()):
        board.say("As it stands, {} has the Lotka–Volterra form.", system.shown)
    else:
        board.say(
            "Growth per head is linear in the densities, so {} has the Lotka–Volterra form", system.shown
        )
        board.show(*standard)
    if definitions:
        board.say("with")
        board.show(*definitions)
    board.conclude("The species obey the Lotka–Volterra equations", show=[*standard, *definitions])
    return named


def _note_facilitation(board: Board, own: Community, facts: Facts) -> None:
    helped = [x for x, row in own.a.items() if any(facts.sign(value) == -1 for value in row.values())]
    if helped:
        board.say("A negative coefficient is help and not competition; here that favours {}.", series(helped))


def _pairwise(board: Board, named: Community) -> sp.Symbol:
    rate = board.symbol("s", "rho", meaning="growth rate of a rare invader", domain="real")
    board.say(
        "Alone, a species settles at its carrying capacity. A rare invader, named first, then grows at",
        apart=True,
    )
    board.show(
        *(
            eq(notation.sub(rate, x, y), named.invasion(x, {y: named.K[y]}))
            for x in named.r
            for y in named.a[x]
        )
    )
    return rate


def _two_species(board: Board, own: Community, named: Community, facts: Facts) -> Boolean:
    """They coexist if each can invade the other, unless mutual help makes growth run away."""
    x, y = own.r
    _pairwise(board, named)
    invades = {i: facts.positive(own.K[i] - own.a[i][j] * own.K[j]) for i, j in ((x, y), (y, x))}
    bounded = facts.positive(1 - own.a[x][y] * own.a[y][x])
    if bounded is not sp.false and any(-1 not in facts.signs(value) for value in (own.a[x][y], own.a[y][x])):
        bounded = sp.true  # mutual invasion implies it
    coexistence = sp.And(*invades.values(), bounded)
    if coexistence is sp.false:
        board.say("No values give both species a stable equilibrium together.")
        board.conclude("The two species cannot coexist stably.")
    else:
        _state_coexistence(board, named, coexistence, bounded is sp.true)
    if all(-1 not in facts.signs(value) for value in (own.a[x][y], own.a[y][x])):
        board.say(
            "If only one can invade, it excludes the other. If neither can, the initial densities decide "
            "which one remains."
        )
    return coexistence


def _state_coexistence(board: Board, named: Community, coexistence: Boolean, bounded: bool) -> None:
    when = "each can invade the other" + (
        "" if bounded else " and their mutual help does not outweigh crowding"
    )
    if coexistence is sp.true:
        board.say(f"The two coexist at a stable equilibrium, as {when}.")
        board.conclude("The two species always coexist.")
    else:
        board.say(f"The two coexist at a stable equilibrium just when {when}:")
        board.show(eq(coexistence))
        board.conclude("They coexist stably if and only if", show=[eq(coexistence)])
    x, y = named.r
    below = 1 - named.a[x][y] * named.a[y][x]
    board.say("That equilibrium is")
    board.show(
        *(
            eq(notation.star(i), (named.K[i] - named.a[i][j] * named.K[j]) / below)
            for i, j in ((x, y), (y, x))
        )
    )


def _many_species(board: Board, own: Community, named: Community) -> Table[sp.Expr] | None:
    """The growth rate of each species when it is rare and all the others are at their equilibrium."""
    rate, species = _pairwise(board, named), list(own.r)
    if len(species) > _LARGEST_COMMUNITY:
        return None
    found, shown = {}, []
    for x in species:
        others = [y for y in species if y != x]
        residents, in_names = own.equilibrium(others), named.equilibrium(others)
        if residents is None or in_names is None:
            return None
        found[x] = _short(own.invasion(x, residents))
        shown.append(eq(notation.sub(rate, x), named.invasion(x, in_names)))
    if max(size(line.sides[1]) for line in shown) <= _LONGEST:
        board.say("Where all the other species are at their joint equilibrium, it grows at")
        board.show(*shown)
        board.say("Each of these has a meaning only where that equilibrium is positive.")
    board.say(
        "With more than two species these rates alone do not settle coexistence: the densities may cycle."
    )
    return Table(found)


def predicts_coexistence(system: System, coexistence: Boolean, facts: Facts) -> bool | None:
    """Compares the condition with the trace and determinant of the Jacobian where both species rest."""
    x, y = system.variables
    growth = replace_undefined_functions(sp.Tuple(*(rule / z for z, rule in system.equations.items())))
    verdict = None
    for point in sample_points(growth.free_symbols - {x, y}, facts.conditions, count=12):
        try:
            (f, g), (fx, gx), (fy, gy) = (
                [evaluate(rate, point | {x: i, y: j}) for rate in growth] for i, j in ((1, 1), (2, 1), (1, 2))
            )
            p, q, u, v = fx - f, fy - f, gx - g, gy - g
            determinant = p * v - q * u
            first, second = 1 - (f * v - g * q) / determinant, 1 - (g * p - f * u) / determinant
            stable = min(first, second, determinant, -p * first - v * second) > 1e-30
        except ZeroDivisionError:
            stable = False
        except (ArithmeticError, TypeError):
            continue
        if (claimed := holds(replace_undefined_functions(coexistence), point)) is not None:
            if claimed != stable:
                return False
            verdict = True
    return verdict
