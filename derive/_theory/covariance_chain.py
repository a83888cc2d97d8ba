"""The Lyapunov equation as a chain of formulas: block by block, each covariance from those before it.

For diagonal blocks I and J of the Jacobian, A_I C + C A_Jᵀ + Q = 0, where Q holds the noise and what the
earlier covariances pass on. The algebra sees only the pattern of zeros, however long the entries are.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from math import comb

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.rational import cancel, factor, factors, multiplied
from derive._algebra.simplify import simplify
from derive._algebra.sparse import blocks_in_order
from derive._algebra.stability import characteristic_polynomial
from derive._limits import Effort, Refusal
from derive._syntax.size import size
from derive._theory.lyapunov import solve_lyapunov
from derive._theory.named_formulas import NamedFormulas

_DIRECT = 2  # rows of a block whose covariances are shorter in its entries than in its polynomial


def covariance_chain(jacobian: sp.Matrix, diffusion: sp.Matrix, names: NamedFormulas) -> sp.Matrix | None:
    """Return the covariances, each as one of the `names` or 0; None if they are too long once written out."""
    blocks = blocks_in_order(jacobian.rows, sorted(jacobian.todok()))
    *_, second, largest = sorted([0, *map(len, blocks)])
    if largest > Effort.BLOCK or not Refusal.INVERSE.allows(largest * second):
        return None
    covariance = sp.zeros(jacobian.rows)
    for k, rows in enumerate(blocks):
        for columns in blocks[: k + 1]:
            passed_on = (
                jacobian[rows, :] * covariance[:, columns] + covariance[rows, :] * jacobian[columns, :].T
            )
            forcing = diffusion[rows, columns] + passed_on
            if not forcing.values():
                continue
            first, other = jacobian[rows, rows], jacobian[columns, columns]
            own = _within(first, forcing, names) if rows == columns else _between(first, other, forcing)
            for (i, j), formula in own.items():
                if not names.fits(formula):
                    return None
                place = sorted((rows[i], columns[j]))
                covariance[rows[i], columns[j]] = covariance[columns[j], rows[i]] = _named(
                    formula, place, names
                )
    return covariance


def _named(formula: sp.Expr, place: Sequence[int], names: NamedFormulas) -> sp.Expr:
    if names.vanishes(formula):
        return sp.S.Zero
    i, j = place
    return names.define(formula, *(f"{letter}_{i + 1}{j + 1}" for letter in "CVW"), is_positive=i == j)


Block = dict[tuple[int, int], sp.Expr]


class _Masks:
    """Symbols that stand in for entries while equations are solved."""

    def __init__(self) -> None:
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self._masks: dict[sp.Expr, sp.Symbol] = {}

    def __call__(self, entry: sp.Expr) -> sp.Expr:
        number, body = entry.as_coeff_Mul(rational=True)
        if body.is_Atom:
            return entry
        if body not in self._masks:
            self._masks[body] = sp.Dummy()
            self.meanings[self._masks[body]] = body
        return number * self._masks[body]

    def short(self, formula: sp.Expr) -> sp.Expr:
        """Return a short form of a formula in the masks, with the entries put back."""
        return simplify(formula, effort="thorough").xreplace(self.meanings)


def _between(first: sp.Matrix, second: sp.Matrix, forcing: sp.Matrix) -> Block:
    """Solve first · C + C · secondᵀ + forcing = 0. Both are stable, so there is one solution."""
    masks = _Masks()
    left, right = first.applyfunc(masks), second.applyfunc(masks)
    places = list(product(range(left.rows), range(right.rows)))
    matrix = [[left[i, k] * int(j == m) + right[j, m] * int(i == k) for k, m in places] for i, j in places]
    solution = solve_linear(sp.Matrix(matrix), sp.Matrix([-masks(forcing[place]) for place in places]))
    assert solution is not None
    return dict(zip(places, map(masks.short, solution), strict=True))


def _within(matrix: sp.Matrix, forcing: sp.Matrix, names: NamedFormulas) -> Block:
    """Solve matrix · C + C · matrixᵀ + forcing = 0 for the entries on and above the diagonal."""
    masks = _Masks()
    masked, places = matrix.applyfunc(masks), list(combinations_with_replacement(range(matrix.rows), 2))
    if matrix.rows > _DIRECT:
        return _by_integrals(masked, forcing, masks, names)
    solution = solve_lyapunov(masked, forcing.applyfunc(masks))
    assert solution is not None
    return {place: masks.short(solution[place]) for place in places}


def _by_integrals(matrix: sp.Matrix, forcing: sp.Matrix, masks: _Masks, names: NamedFormulas) -> Block:
    """Return the integrals of the cross spectra adj Q adj*/|det|², power by power of the frequency."""
    count = matrix.rows
    falling = characteristic_polynomial(matrix)
    adjugate = [sp.eye(count)]  # the coefficients of adj(s - A), at first from the highest power down
    for coefficient in falling[1:-1]:
        adjugate.append((matrix * adjugate[-1] + coefficient * sp.eye(count)).applyfunc(cancel))
    adjugate = [part.applyfunc(masks.short) for part in reversed(adjugate)]
    # The coefficients of a stable polynomial are positive.
    named = [
        names.define(masks.short(c), *(f"{letter}_{k}" for letter in "huv"), is_positive=True)
        for k, c in enumerate(reversed(falling[1:]))
    ]
    weights, denominator = _spectral_integrals([*named, sp.S.One])
    half, block = forcing / 2, {}
    for i, j in combinations_with_replacement(range(count), 2):
        shares = []
        for r, weight in enumerate(weights):
            pairs = [(k, 2 * r - k) for k in range(count) if 0 <= 2 * r - k < count]
            terms = [(-1) ** m * (adjugate[k][i, :] * half * adjugate[m][j, :].T)[0] for k, m in pairs]
            shares.append(multiplied(weight, _if_shorter(sp.Add(*terms))))
        block[i, j] = multiplied(sp.Add(*shares), 1 / denominator)
    return block


def _if_shorter(formula: sp.Expr) -> sp.Expr:
    return (
        min(formula, simplify(formula, effort="quick"), key=size)
        if size(formula) <= Effort.SEARCH
        else formula
    )


def _spectral_integrals(rising: Sequence[sp.Expr]) -> tuple[list[sp.Expr], sp.Expr]:
    """Return the numerators of ∫ (iω)^2r/|P(iω)|² dω/π for r = 0, 1, …, and their positive denominator.

    P is monic and stable, so ∫ P(s) (-s)^m/|P|² is 0 for m below its degree less 1, and there it is 1.
    """
    count = len(rising) - 1

    def entry(m: int, r: int) -> sp.Expr:
        return (-1) ** m * rising[2 * r - m] if 0 <= 2 * r - m <= count else sp.S.Zero

    integrals = solve_linear(sp.Matrix(count, count, entry), sp.Matrix([0] * (count - 1) + [1]))
    assert integrals is not None
    brackets = [base**-n for base, n in factors(integrals[0])[1] if n < 0]
    # No bracket vanishes while P is stable, so each has the sign that it has for (s + 1)^n.
    stable = {coefficient: comb(count, k) for k, coefficient in enumerate(rising[:-1])}
    denominator = sp.Mul(*(sp.sign(bracket.xreplace(stable)) * bracket for bracket in brackets))
    return [factor(integral * denominator) for integral in integrals], denominator
