"""The response of each species to small fluctuations of each input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from derive._analyses.logistic import Logistic, logistic
from derive._analyses.transfer import checks
from derive._analyses.transfer.filter import Filter, Response
from derive._analyses.transfer.lecture import Lecture
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.ratio import Ratio, S, in_factors
from derive._analyses.transfer.rest import Rest, at_rest, too_long
from derive._derivation import Result
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table, cached, eliminations
from derive._numerics.verify import verdict
from derive._syntax.printer import formula_text
from derive._syntax.size import size
from derive._theory.system import System, chosen_species
from derive._theory.working import independent_system

_LONGEST = 2500  # names and numbers in a transfer function that is multiplied out
_MOST_RESPONSES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Transfer(Result, command="transfer"):
    """`responses[input][species]` are formulas in `frequency`, about the `equilibrium`.

    If they would be too large, they hold at the default values only, and `symbolic` is False.
    """

    frequency: sp.Symbol
    equilibrium: Table[sp.Expr]
    responses: Table[Table[Response]]
    symbolic: bool
    _rest: Rest = field(repr=False)


@cached
def transfer(model: Model, *, of: Sequence[str] | None = None, at: Any = None) -> Transfer:
    if not model.inputs:
        raise NotApplicable(
            "No parameter is declared to fluctuate.", "Name one with --input, or in a line such as `input b`."
        )
    system = independent_system(model)
    species = chosen_species(
        of, [x for x in dict.fromkeys([*system.variables, *model.species]) if _is_known(x, system)]
    )
    if len(species) * len(model.inputs) > _MOST_RESPONSES:
        raise TooLarge("There are too many responses to give.", "Pick some species with --of.")
    for parameter in model.inputs:
        verify_laws_survive(system, parameter)
    rest = at_rest(system, at)
    try:
        return _derive(model, rest, species, of is not None)
    except TooLarge:
        return _derive(model, rest.numerically(), species, of is not None)


def _is_known(x: sp.Symbol, system: System) -> bool:
    return x in system.equations or x in system.eliminated


def verify_laws_survive(system: System, parameter: sp.Symbol) -> None:
    """A law that eliminated a species must still hold while the parameter varies."""
    model = system.model
    for total in model.totals:
        if total.sum.has(parameter) or (total.value.has(parameter) and not total.exact):
            raise NotApplicable(
                f"The sum {formula_text(total.sum)} does not stay at {formula_text(total.value)} while "
                f"{parameter} fluctuates.",
                "Leave out its `total` line.",
            )
    declared = eliminations(model.totals)
    for x, formula in system.eliminated.items() if not system.reduced else ():
        if formula.has(parameter) and not any(f.has(parameter) for f in declared.values()):
            raise NotApplicable(
                f"The conservation law that eliminates {x} fails while {parameter} fluctuates, so the "
                "deviations drift and do not stay small.",
                "Choose another input.",
            )


def _derive(model: Model, rest: Rest, species: Sequence[sp.Symbol], picked: bool) -> Transfer:
    shifts = {parameter: _shift(model, rest, parameter) for parameter in model.inputs}
    ratios = {
        parameter: ratios_for(rest, parameter, species, shifts[parameter]) for parameter in model.inputs
    }
    fit = _logistic_form(model, rest)
    board = Board(rest.system.model, "The response to fluctuations", after=[rest, *([fit] if fit else [])])
    omega = frequency_symbol(board)
    groups = {fit._named.r: fit.r, fit._named.K: fit.K} if fit else {}
    names = Names(board, rest.facts, {name: value for name, value in groups.items() if name.is_Symbol})
    filters = {
        p: {x: Filter(ratio, rest, names, omega) for x, ratio in row.items()} for p, row in ratios.items()
    }
    responses = Table((p, Table((x, one.response()) for x, one in row.items())) for p, row in filters.items())
    Lecture(names, rest, omega, fit, filters, shifts).give(picked)
    _check(board, rest, responses, shifts, omega)
    return board.result(
        Transfer,
        frequency=omega,
        equilibrium=rest.point,
        responses=responses,
        symbolic=not rest.in_numbers,
        _rest=rest,
    )


def frequency_symbol(board: Board) -> sp.Symbol:
    return board.symbol("omega", "nu", "w", meaning="angular frequency")


def _shift(model: Model, rest: Rest, parameter: sp.Symbol) -> list[sp.Expr]:
    """How far each variable jumps with the input, where fast processes tie it to the input."""
    if not rest.system.reduced:
        return [sp.S.Zero] * len(rest.system.variables)
    from derive._analyses.reduce import sudden_shift

    jumps = sudden_shift(model, parameter)
    return [rest.at(jumps[x].xreplace(dict(rest.system.eliminated))) for x in rest.system.variables]


def ratios_for(
    rest: Rest, parameter: sp.Symbol, species: Sequence[sp.Symbol], shift: Sequence[sp.Expr]
) -> dict[sp.Symbol, Ratio]:
    """C (s - J)⁻¹ (b + s·shift) + d, where an eliminated species deviates by C ξ + d η."""
    system = rest.system
    state = rest.solve(rest.by_parameter(list(system.equations.values()), parameter) + S * sp.Matrix(shift))
    outputs = [system.eliminated.get(x, x) for x in species]
    found = rest.transformed(rest.slopes(outputs)) * state + rest.by_parameter(outputs, parameter)
    return {x: factored(rest, formula) for x, formula in zip(species, found, strict=True)}


def factored(rest: Rest, formula: sp.Expr) -> Ratio:
    if size(formula) > _LONGEST and not rest.in_numbers:
        raise too_long(rest)
    ratio = in_factors(formula, rest.delays, rest.system.is_map)
    if not rest.unknowns:
        return ratio
    if rest.vanishes(ratio.constant):
        raise too_long(rest)
    kept = ((tuple(term for term in f if not rest.vanishes(term.coefficient)), n) for f, n in ratio.factors)
    return replace(ratio, factors=tuple(kept))


def _logistic_form(model: Model, rest: Rest) -> Logistic | None:
    """If the one equation is logistic, and the equilibrium is its carrying capacity."""
    system = rest.system
    if rest.in_numbers or system.is_map or len(system.variables) > 1 or len(rest.jacobians) > 1:
        return None
    try:
        fit = logistic(model)
    except (NotApplicable, TooLarge):
        return None
    (x,) = system.variables
    at_capacity = fit.form == "logistic" and fit.variable == x and rest.vanishes(rest.point[x] - fit.K)
    return fit if at_capacity else None


def _check(
    board: Board,
    rest: Rest,
    responses: Table[Table[Response]],
    shifts: Mapping[sp.Symbol, Sequence[sp.Expr]],
    omega: sp.Symbol,
) -> None:
    where = "At the default values" if rest.in_numbers else "At random parameters"
    board.check(
        verdict(checks.solves_linearisation(rest, p, row, shifts[p], omega) for p, row in responses.items()),
        f"{where}, each transfer function, gain and phase agree with finite differences of the equations.",
    )
    every = [one for row in responses.values() for one in row.values() if one.T != 0]
    if closed := [one for one in every if checks.is_closed(one.max_gain) or checks.is_closed(one.cutoff)]:
        board.check(
            verdict(checks.matches_scan(one, sample) for one in closed for sample in rest.samples[:1]),
            "A scan of the frequencies finds the same maximum gain and cutoff.",
        )
    pairs = [
        (one, rest.samples[0] if rest.samples and checks.is_closed(one.impulse) else rest.values)
        for one in every
        if one.impulse is not None
    ]
    if pairs:
        time = rest.system.model._time
        board.check(
            verdict(
                checks.transforms_back(one.impulse, one._ratio, sample, time)
                for one, sample in pairs
                if sample is not None
            ),
            "A numerical transform takes each transfer function to its impulse response.",
        )
