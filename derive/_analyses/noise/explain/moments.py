"""The covariances and Fano factors, and the equation that they solve."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, product

import sympy as sp

from derive._analyses.noise.compute import StationaryNoise
from derive._analyses.noise.explain.langevin import DIFFUSION_MATRIX
from derive._derivation import Equation, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames
from derive._syntax.size import size
from derive._theory.closed_forms import is_closed_form
from derive._theory.symbols import Letter, Standard

_FANO_FACTOR = Letter("F phi f", "Fano factor, the variance over the mean")


def explain_moments(noise: StationaryNoise, names: CoefficientNames) -> None:
    """Derive the covariances, and show those that are short."""
    board, approximation = names.board, noise.approximation
    if approximation.has_delay:
        words = "With a delay, the covariances are the integrals of the spectra below, divided by {}."
        board.say(words, 2 * sp.pi)
    else:
        _explain_lyapunov_equation(board, is_scalar=approximation.diffusion.rows == 1)
    if approximation.covariance is not None:
        _show_covariances(noise, names)
    elif noise.point.symbolic:
        _explain_absence(board, noise)
    fano = _fano_factors(board, noise, Shown.FORMULA)
    if fano:
        board.say("Variance over mean gives the Fano {}", "factors" if len(fano) > 1 else "factor")
        board.show(*fano)
    white = [x for k, x in enumerate(approximation.species) if approximation.is_white(k)]
    if white:
        board.say("White noise reaches {} unfiltered, which makes the variance infinite.", joined(white))


def _explain_lyapunov_equation(board: Board, is_scalar: bool) -> None:
    J, D = board.symbols.standard(Standard.JACOBIAN), board.symbols.standard(DIFFUSION_MATRIX)
    C = board.symbols.new("C", "Sigma", "V", domain="real")
    if is_scalar:
        board.say("The variance {} settles where decay balances the noise:", C)
        board.show(eq(notation.terms(notation.times(2, J, C), D), 0))
    else:
        board.say("The covariance matrix {} settles where it solves the Lyapunov equation", C)
        board.show(eq(notation.terms(notation.times(J, C), notation.times(C, notation.transpose(J)), D), 0))


def _explain_absence(board: Board, noise: StationaryNoise) -> None:
    if noise.approximation.has_delay:
        board.say("No closed form of them is known here.")
    else:
        board.say("In symbols they are past the limits of size.")
    if noise.numerical is None:
        board.say("With values they come as numbers.")


def _show_covariances(noise: StationaryNoise, names: CoefficientNames) -> None:
    board, approximation = names.board, noise.approximation
    covariances = _covariances(noise)
    definitions = approximation.names.definitions
    is_chain = any(formula in definitions for formula in covariances.values())
    longest = Shown.LONG_FORMULA if is_chain else Shown.FORMULA
    short = {label: f for label, f in covariances.items() if size(definitions.get(f, f)) <= longest}
    if short:
        board.say("For one equation with one delay, that is" if approximation.has_delay else "This gives")
        if is_chain:
            order = {name: k for k, name in enumerate(definitions)}
            short = dict(sorted(short.items(), key=lambda item: order.get(item[1], len(order))))
        names.show(*_chained(short, names))
        if approximation.has_delay and approximation.jacobian[0] != 0:
            board.say("Where the root is imaginary, the sine and cosine turn hyperbolic.")
    if len(short) < len(covariances):
        which = "other formulas" if short else "formulas"
        board.say(f"The {which} are too long to show; the JSON output holds them.")


def _covariances(noise: StationaryNoise) -> dict[sp.Expr, sp.Expr]:
    """Return the finite variances and then the covariances of the variables, each under its notation.

    They are in the names that they were derived in.
    """
    approximation, table = noise.approximation, {x: dict(row.items()) for x, row in noise.covariance.items()}
    assert approximation.covariance is not None
    for (i, x), (j, y) in product(enumerate(table), repeat=2):
        named = approximation.covariance[i, j]
        if table[x][y] not in (None, sp.oo) and approximation.names.occur_in(named):
            table[x][y] = named
    variables = [x for x in table if x in noise.point.system.variables]
    entries = {notation.operator("Var", x): table[x][x] for x in table}
    entries |= {notation.operator("Cov", x, y): table[x][y] for x, y in combinations(variables, 2)}
    return {name: formula for name, formula in entries.items() if formula not in (None, sp.oo)}


def _chained(formulas: Mapping[sp.Expr, sp.Expr], names: CoefficientNames) -> list[Equation]:
    """Return the equations, in which quantities of one value share a line."""
    by_value: dict[sp.Expr, list[sp.Expr]] = {}
    for name, formula in formulas.items():
        by_value.setdefault(formula, []).append(name)
    return [eq(*labels, *names.defined_here(formula)) for formula, labels in by_value.items()]


def _fano_factors(board: Board, noise: StationaryNoise, longest: int) -> list[Equation]:
    """Return those with a closed form of at most this length; none if all the noise is on parameters."""
    if not noise.approximation.intrinsic:
        return []
    equations = []
    for x, formula in noise.fano.items():
        if is_closed_form(formula) and formula is not sp.oo and size(formula) <= longest:
            equations.append(eq(notation.sub(board.symbols.standard(_FANO_FACTOR), x), formula))
    return equations


def summarize_moments(board: Board, noise: StationaryNoise) -> None:
    """Add the means, variances and Fano factors that fit on a line to the summary."""
    equations = []
    for x, mean in noise.mean.items():
        variance = noise.covariance[x][x]
        if is_closed_form(variance, noise.point.symbolic) and max(size(variance), size(mean)) <= Shown.LINE:
            equations += [eq(notation.mean(x), mean), eq(notation.operator("Var", x), variance)]
    equations += _fano_factors(board, noise, Shown.LINE)
    if not equations:
        where = "" if noise.point.symbolic else " at the default values"
        board.conclude(f"The spectra of the fluctuations about the equilibrium are derived{where}.")
    elif noise.exact:
        board.conclude("The stationary moments are exactly", show=equations)
    else:
        board.conclude("The stationary moments are, in the linear noise approximation,", show=equations)
