"""The next-generation matrix of van den Driessche and Watmough (2002), and its spectral radius."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import determinant, solve_linear
from derive._algebra.perron import Radius, block_radii, largest, tidy_sum
from derive._algebra.rational import is_zero
from derive._algebra.stability import diagonal_blocks
from derive._algebra.substitution import is_finite, limit_at
from derive._algebra.tidy import tidy
from derive._analyses.r0.classes import infected_classes, named_flows, new_infections_among
from derive._analyses.r0.disease_free import DiseaseFree, choose, disease_free_states, without_infection
from derive._analyses.r0.flows import Compartments, Flow, compartments
from derive._errors import NotApplicable, TooLarge, listing
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.printer import formula_text
from derive._theory.system import System

_MOST_INFECTED = 40
_LARGEST_CYCLE = 6  # classes among which the infected move back and forth, unless the rates are numbers
_OVERRIDE = "Say which flows are new infections with --new-infections."


@dataclass(frozen=True, eq=False)
class NextGeneration:
    parts: Compartments
    infected: list[sp.Symbol]
    flows: list[Flow]  # those that change the infected classes, to first order
    new: list[Flow]
    state: DiseaseFree
    gains: sp.Matrix  # F
    transitions: sp.Matrix  # V
    stays: sp.Matrix  # the inverse of V
    matrix: sp.Matrix  # K
    signs: Boolean  # under which F is not negative and V is a non-singular M-matrix
    facts: Facts
    radii: list[Radius]
    value: sp.Expr | None


def next_generation(
    system: System, at: Any = None, names: Sequence[str | int] | None = None
) -> NextGeneration:
    parts = compartments(system)
    infected = infected_classes(parts)
    if len(infected) > _MOST_INFECTED:
        raise TooLarge(
            f"With more than {_MOST_INFECTED} infected classes the matrices are of no use in symbols."
        )
    without_infection(parts, infected)
    slopes = {
        flow: _slopes(flow, infected, system.facts) for flow in parts.flows if flow.change.keys() & infected
    }
    flows = [flow for flow, row in slopes.items() if any(slope != 0 for slope in row)]
    new = named_flows(names, flows, infected) if names else new_infections_among(flows, infected)
    if not new:
        raise NotApplicable("No flow brings new infections in proportion to the few that there are.")
    gains = transitions = sp.zeros(len(infected))
    for flow in flows:
        column = sp.Matrix([flow.change.get(x, 0) for x in infected])
        arriving = column.applyfunc(lambda count: max(count, 0)) * int(flow in new)
        gains += arriving * slopes[flow]
        transitions += (arriving - column) * slopes[flow]
    state = choose(disease_free_states(parts, infected, gains, transitions), at, parts)
    facts = system.facts.given(
        state.exists, *([state.stable] if state.stable not in (None, sp.false) else [])
    )
    gains, transitions = (
        matrix.applyfunc(lambda entry: tidy(limit_at(entry, state.point, facts)))
        for matrix in (gains, transitions)
    )
    signs = _signs(gains, transitions, infected, facts)
    facts = facts.given(signs)
    stays = solve_linear(transitions, sp.eye(len(infected)))
    assert stays is not None, "its leading minors are not zero"
    stays = stays.applyfunc(tidy)
    matrix = (gains * stays).applyfunc(_short)
    radii = block_radii(matrix, facts)
    value = largest(radii, facts)
    return NextGeneration(
        parts, infected, flows, new, state, gains, transitions, stays, matrix, signs, facts, radii, value
    )


def _short(entry: sp.Expr) -> sp.Expr:
    return sp.S.Zero if is_zero(entry) else tidy_sum(entry)


def _slopes(flow: Flow, infected: Sequence[sp.Symbol], facts: Facts) -> sp.Matrix:
    """The rate's derivatives by the infected classes, where these are empty."""
    empty = dict.fromkeys(infected, sp.S.Zero)
    row = [limit_at(flow.rate.diff(x), empty, facts) if flow.rate.has(x) else sp.S.Zero for x in infected]
    if not is_finite(sp.Tuple(*row)) or sp.Tuple(*row).has(sp.Heaviside, sp.DiracDelta):
        raise NotApplicable(
            f"The rate {formula_text(flow.rate)} has no known derivative where there is no infection.",
            "If that depends on an exponent, bound it with `assume`.",
        )
    return sp.Matrix([row])


def _signs(gains: sp.Matrix, transitions: sp.Matrix, infected: Sequence[sp.Symbol], facts: Facts) -> Boolean:
    """What the method needs: no negative flow, and an end to every infection."""
    count = len(infected)
    moves = [-transitions[i, j] for i in range(count) for j in range(count) if i != j]
    flowing = facts.all_of(facts.nonnegative(entry) for entry in (*gains, *moves) if entry != 0)
    if flowing is sp.false:
        raise NotApplicable(
            "A flow into an infected class is negative, so the method does not apply.", _OVERRIDE
        )
    facts, ending = facts.given(flowing), []
    for rows in diagonal_blocks(transitions):
        block = transitions.extract(rows, rows)
        if len(rows) > _LARGEST_CYCLE and len(block.free_symbols) > _LARGEST_CYCLE:
            raise TooLarge(
                f"The infected move among {len(rows)} classes, which is too many to invert in symbols."
            )
        ending += [facts.positive(determinant(block[:k, :k])) for k in range(1, len(rows) + 1)]
        if sp.false in ending:
            raise NotApplicable(
                f"With {listing(infected)} as the infected, an infection in {infected[rows[0]]} never ends.",
                "Add a loss from that class, or name the infected classes or the new infections.",
            )
    return facts.all_of([flowing, *ending])


def is_threshold(found: NextGeneration, value: sp.Expr, where: Sequence[Any] = ()) -> bool | None:
    """Whether the infection neither grows nor fades once new infections are divided by the value.

    The growth rate comes from differences of the model's own equations, which must be at rest.
    """
    import numpy as np

    parts, infected = found.parts, found.infected
    state = {x: replace_undefined_functions(formula) for x, formula in found.state.point.items()}
    equations = {x: replace_undefined_functions(parts.equations[x]) for x in (*infected, *state)}
    new = [
        sp.Add(
            *(max(flow.change.get(x, 0), 0) * replace_undefined_functions(flow.rate) for flow in found.new)
        )
        for x in infected
    ]
    symbols = sp.Tuple(value, *state.values(), *equations.values()).free_symbols - set(parts.species)
    step, verdict = precise.mpf(10) ** -20, None
    for point in where or sample_points(symbols, found.facts.conditions, 3):
        try:
            rest = {
                **point,
                **dict.fromkeys(parts.species, 0),
                **{x: evaluate(f, point) for x, f in state.items()},
            }
            ratio = evaluate(replace_undefined_functions(value), point)
            scaled = [
                equations[x] + (sp.Float(1 / ratio, 30) - 1) * gain
                for x, gain in zip(infected, new, strict=True)
            ]
            growth = np.array(
                [[float(evaluate(f, rest | {x: step}) / step) for x in infected] for f in scaled]
            )
            moving = max((abs(evaluate(equations[x], rest | {infected[0]: step})) for x in state), default=0)
            scale = max(
                abs(evaluate(entry, point))
                for entry in replace_undefined_functions(sp.Tuple(*found.transitions))
            )
        except (ArithmeticError, TypeError):
            continue
        if moving > 1e-9 or abs(np.linalg.eigvals(growth).real.max()) > 1e-6 * max(
            scale, np.abs(growth).max()
        ):
            return False
        verdict = True
    return verdict
