"""Means, covariances, spectra and autocorrelations of a model's noise, with their checks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import multiplied
from derive._analyses.noise.fluctuation import Fluctuation, Linear
from derive._analyses.noise.lecture import Lecture
from derive._analyses.noise.moments import fano_factor
from derive._analyses.noise.sources import is_declared, is_exact, proper_rates, sources_of, verify_noisy
from derive._analyses.transfer.command import frequency_symbol, verify_laws_survive
from derive._analyses.transfer.filter import piecewise, resonance
from derive._analyses.transfer.impulse import assembled
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.rest import Rest, at_rest, too_long
from derive._derivation import Result
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table, cached
from derive._syntax.size import size
from derive._theory.system import chosen_species, on_compatibility_class

if TYPE_CHECKING:
    from derive._analyses.noise.values import NumericalNoise


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise(Result, command="noise"):
    """At system size 1. The variance is the integral of the spectrum over all frequencies, divided by 2π.

    A quantity with no short closed form is a floating-point number that holds at the default values, or
    None without them.
    """

    frequency: sp.Symbol
    lag: sp.Symbol
    mean: Table[sp.Expr]
    covariance: Table[Table[sp.Expr | None]]
    fano: Table[sp.Expr | None]
    spectrum: Table[sp.Expr]
    parameter_spectrum: Table[Table[sp.Expr]]  # the part of it that each noisy parameter causes
    peak_frequency: Table[sp.Expr | None]
    resonance: Table[Boolean | None]  # when the spectrum peaks at a frequency above 0
    autocorrelation: Table[sp.Expr | None]  # for a positive lag; 1 at lag 0
    exact: bool
    symbolic: bool  # False if every formula holds at the default values only
    numerical: NumericalNoise | None
    _rest: Rest = field(repr=False)


def is_relevant(model: Model) -> bool:
    """Not if the rest of the report is about a reduction, which this analysis cannot use."""
    return is_declared(model) or (bool(model.reactions) and not model.fast and not model.small)


@cached
def noise(model: Model, *, of: Sequence[str] | None = None, at: Any = None) -> Noise:
    verify_noisy(model)
    system = on_compatibility_class(model)
    species = chosen_species(of, model.species)
    for parameter in model.noise:
        verify_laws_survive(system, parameter)
    rest = at_rest(system, at)
    try:
        return _derive(model, rest, species, of is not None)
    except TooLarge:
        return _derive(model, rest.numerically(), species, of is not None)


def _derive(model: Model, rest: Rest, species: Sequence[sp.Symbol], picked: bool) -> Noise:
    from derive._analyses.noise import checks, values

    sources = sources_of(model, rest.system)
    conditions = proper_rates(rest, sources)
    linear = Linear(rest, sources, species)
    if linear.diffusion.is_zero_matrix and not any(map(linear.is_white, range(len(species)))):
        raise NotApplicable(
            "No noise acts at this equilibrium, so nothing fluctuates about it.",
            "`derive equilibria` lists the others, and --at picks one.",
        )
    board = Board(rest.system.model, "Noise", after=[rest])
    omega = frequency_symbol(board)
    lag = board.symbol("tau", "s", "ell", meaning="time lag")
    names = Names(board, rest.facts)
    each = [Fluctuation(linear, k, names, omega, lag) for k in range(len(species))]
    numbers = values.at_default_values(linear, each)
    if rest.in_numbers and numbers is None:
        raise too_long(rest)
    covariance = _covariance(linear, numbers)
    fano = Table((x, _fano(x, covariance[x][x], rest, numbers)) for x in species)
    covariance = _through_fano(covariance, fano, rest.point)
    exact = is_exact(model, rest.system, sources)
    Lecture(names, linear, omega, lag, covariance, fano, numbers).give(each, picked, exact, conditions)

    def table(entry: Callable[[Fluctuation], Any]) -> Table[Any]:
        return Table((one.x, entry(one)) for one in each)

    fields = {
        "frequency": omega,
        "lag": lag,
        "mean": table(lambda one: rest.point[one.x]),
        "covariance": covariance,
        "fano": fano,
        "spectrum": table(lambda one: names.spelled(one.spectrum.formula())),
        "parameter_spectrum": Table(
            (source.parameter, Table((one.x, names.spelled(one.imposed[j].formula())) for one in each))
            for j, source in enumerate(linear.imposed)
        ),
        "peak_frequency": table(lambda one: _peak(one, numbers)),
        "resonance": table(lambda one: resonance(one.summits, names)),
        "autocorrelation": table(
            lambda one: (
                assembled(one.modes, names.short, names.spelled)
                if one.modes
                else numbers._autocorrelation[one.x]
                if numbers
                else None
            )
        ),
        "exact": exact,
        "symbolic": not rest.in_numbers,
        "numerical": numbers,
        "_rest": rest,
    }
    checks.record(board, board.result(Noise, **fields), linear, each)
    return board.result(Noise, **fields)


def _covariance(linear: Linear, numbers: NumericalNoise | None) -> Table[Table[sp.Expr | None]]:
    def entry(i: int, j: int) -> sp.Expr | None:
        if linear.is_white(i) or linear.is_white(j):
            return sp.oo if i == j else None
        if linear.covariance is not None:
            return linear.covariance[i, j]
        return _as_float(numbers.covariance[linear.species[i]][linear.species[j]] if numbers else None)

    places = list(enumerate(linear.species))
    return Table((x, Table((y, entry(i, j)) for j, y in places)) for i, x in places)


def _through_fano(
    covariance: Table[Table[sp.Expr | None]], fano: Table[sp.Expr | None], mean: Table[sp.Expr]
) -> Table[Table[sp.Expr | None]]:
    """With each variance as the mean times the Fano factor, where that is shorter."""

    def entry(x: sp.Symbol, y: sp.Symbol) -> sp.Expr | None:
        given, ratio = covariance[x][y], fano[x]
        if x != y or ratio is None or not ratio.is_Add:
            return given
        return min(given, multiplied(mean[x], ratio), key=size)

    return Table((x, Table((y, entry(x, y)) for y in row)) for x, row in covariance.items())


def _as_float(number: float | None) -> sp.Expr | None:
    return None if number is None or math.isnan(number) else sp.Float(number)


def _fano(
    x: sp.Symbol, variance: sp.Expr | None, rest: Rest, numbers: NumericalNoise | None
) -> sp.Expr | None:
    if variance is None or rest.point[x] == 0 or not x.is_nonnegative:
        return None
    if variance.is_Float:
        return _as_float(numbers.fano[x] if numbers else None)
    return variance if variance is sp.oo else fano_factor(variance, rest.point[x])


def _peak(one: Fluctuation, numbers: NumericalNoise | None) -> sp.Expr | None:
    if one.peak is None:
        return _as_float(numbers.peak_frequency[one.x] if numbers else None)
    return piecewise(one.peak, one.names.short, one.names.spelled)
