"""The poles and zeros of a linear system in numbers, of any size and however stiff.

Its entries are exact decimals, so the polynomials above and below the line are worked out exactly. That
settles their degrees, the gain at frequency 0, and the poles that a response does not have. Only the roots
are floats.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import flint
import sympy as sp

from derive._algebra.sparse import blocks_in_order
from derive._numerics.stiff import float_roots, quotients_at
from derive._theory.linearization import DECIMALS, Linearization
from derive._theory.transfer_function.pole_zero import PoleZeroResponse

Exact = Any  # flint.fmpq
Polynomial = Any  # flint.fmpq_poly, in s times the `scale` of its system

_NUDGE = 10 ** (DECIMALS + 1)  # a nudge is up to a thousand parts in this, just above the entries' rounding
_SIGNIFICANT = 100  # times its change under that nudge; a smaller coefficient is rounding, and stands for 0
_CANCELLED = 10**45  # times as large as a coefficient of a spectrum; larger terms leave it no digits


def exact(number: sp.Rational) -> Exact:
    return flint.fmpq(number.p, number.q)


class Channel(NamedTuple):
    """The way from one input to some outputs: it drives by drive + s · shift, and passes `direct` too."""

    drive: Sequence[Exact]
    rows: Sequence[Sequence[Exact]]  # of the output matrix
    direct: Sequence[Exact]
    shift: Sequence[Exact] = ()


def channel_of(
    linearization: Linearization,
    parameter: sp.Symbol,
    outputs: Sequence[sp.Expr],
    shift: Sequence[sp.Expr] = (),
) -> Channel:
    """Return the channel from a parameter to the outputs, for a linearization in numbers."""
    rows = [list(map(exact, row)) for row in linearization.derivatives(outputs)[sp.S.Zero].tolist()]
    drive, direct = linearization.drive(parameter), linearization.by_parameter(outputs, parameter)
    return Channel(list(map(exact, drive)), rows, list(map(exact, direct)), list(map(exact, shift)))


class Ratio(NamedTuple):
    """A polynomial over the characteristic polynomials of some diagonal blocks."""

    numerator: Polynomial
    blocks: tuple[int, ...]


class StateSpace:
    """A system dξ/dt = A ξ, or a map ξ → A ξ, without delays."""

    def __init__(self, entries: dict[tuple[int, int], Exact], count: int, discrete: bool = False) -> None:
        """`entries` are those of A that are not zero."""
        self._entries, self._count, self.discrete = entries, count, discrete
        self.scale = math.lcm(*(int(entry.q) for entry in entries.values()))
        self._whole = flint.fmpz_mat(count, count)  # A times the scale
        for place, entry in entries.items():
            self._whole[place] = (entry * self.scale).p
        self._blocks = blocks_in_order(count, sorted(entries))
        self._block_of = {i: k for k, block in enumerate(self._blocks) for i in block}
        self._upstream: list[set[int]] = []  # the blocks that act on each one, itself included
        for k, block in enumerate(self._blocks):
            direct = {self._block_of[j] for i, j in entries if i in block} - {k}
            self._upstream.append({k}.union(*(self._upstream[other] for other in direct)))
        self._polynomials = [
            flint.fmpz_mat([[self._whole[i, j] for j in block] for i in block]).charpoly()
            for block in self._blocks
        ]
        self._products: dict[tuple[int, ...], Any] = {}

    @classmethod
    def of(cls, jacobian: sp.Matrix, discrete: bool = False) -> StateSpace:
        """Return the system of a matrix of exact decimals."""
        return cls({place: exact(a) for place, a in jacobian.todok().items()}, jacobian.rows, discrete)

    @cached_property
    def _poles(self) -> list[list[complex]]:
        return [float_roots(polynomial, self.scale) for polynomial in self._polynomials]

    @property
    def is_stable(self) -> bool:
        return all(abs(pole) < 1 if self.discrete else pole.real < 0 for own in self._poles for pole in own)

    def denominator(self, blocks: tuple[int, ...]) -> Polynomial:
        """Return the product of the blocks' characteristic polynomials."""
        if blocks not in self._products:
            self._products[blocks] = math.prod(
                (self._polynomials[k] for k in blocks), start=flint.fmpq_poly(1)
            )
        return self._products[blocks]

    def reached_from(self, sources: Sequence[int]) -> list[int]:
        """Return the variables on which those at these places act, themselves included."""
        blocks = {self._block_of[i] for i in sources}
        return [i for i in range(self._count) if self._upstream[self._block_of[i]] & blocks]

    def ratios(self, channel: Channel) -> list[Ratio]:
        """Return each output's response, over only the blocks that lie between the input and it."""
        drive, rows = _column(channel.drive), flint.fmpq_mat(list(channel.rows))
        direct = _column(channel.direct)
        if any(channel.shift):  # (s - A)⁻¹ s = 1 + (s - A)⁻¹ A
            drive += self._whole * _column(channel.shift) / self.scale
            direct += rows * _column(channel.shift)
        entered = [i for vector in (channel.drive, channel.shift) for i, entry in enumerate(vector) if entry]
        reached = {self._block_of[i] for i in self.reached_from(entered)}
        ratios = []
        for k, cofactors in enumerate(self._through_adjugate(rows, drive)):
            seen = set().union(
                *(self._upstream[self._block_of[j]] for j, c in enumerate(channel.rows[k]) if c)
            )
            between = tuple(sorted(seen & reached))
            others = tuple(block for block in range(len(self._blocks)) if block not in between)
            numerator = cofactors / self.denominator(others) + direct[k, 0] * self.denominator(between)
            ratios.append(Ratio(numerator, between))
        return ratios

    def _through_adjugate(self, rows: Any, column: Any) -> list[Polynomial]:
        """Return rows · adj(s - A) · column by the rule of Faddeev and LeVerrier, in whole numbers."""
        (left, left_scale), (right, right_scale) = rows.numer_denom(), column.numer_denom()
        determinant = self.denominator(tuple(range(len(self._blocks))))
        vector, falling = right, []
        for power in reversed(range(self._count)):
            falling.append((left * vector).entries())
            vector = self._whole * vector + right * determinant[power].p
        weight = flint.fmpq(self.scale, left_scale * right_scale)
        return [
            flint.fmpq_poly(flint.fmpz_poly(list(own[::-1]))) * weight for own in zip(*falling, strict=True)
        ]

    def numerators(self, channel: Channel) -> list[Ratio]:
        """Return `ratios`, with 0 for the coefficients at either end that are only rounding."""
        nudge = _Nudge()
        nudged = Channel(
            nudge(channel.drive), list(map(nudge, channel.rows)), nudge(channel.direct), nudge(channel.shift)
        )
        ratios = []
        for ratio, other in zip(self.ratios(channel), self._nudged.ratios(nudged), strict=True):
            rising, top = ratio.numerator.coeffs(), self.denominator(ratio.blocks).degree()
            units = flint.fmpq(self._nudged.scale, self.scale)
            changes = [other.numerator[k] / units ** (top - k) - c for k, c in enumerate(rising)]
            kept = [k for k, c in enumerate(rising) if abs(c) > _SIGNIFICANT * abs(changes[k])]
            ratios.append(ratio._replace(numerator=_between(rising, kept)))
        return ratios

    @cached_property
    def _nudged(self) -> StateSpace:
        entries = dict(zip(self._entries, _Nudge(seed=1)(list(self._entries.values())), strict=True))
        return StateSpace(entries, self._count, self.discrete)

    def response(self, ratio: Ratio) -> PoleZeroResponse:
        """Return the response that a ratio stands for."""
        if not ratio.numerator:
            return PoleZeroResponse(0.0, [], [], self.discrete)
        gain = self._lowest_term(ratio.numerator) / self._lowest_term(self.denominator(ratio.blocks))
        zeros = float_roots(ratio.numerator, self.scale)
        return PoleZeroResponse(float(gain), zeros, self._poles_of(ratio), self.discrete)

    def spectral_factor(
        self, ratio: Ratio, level: Exact, orders: tuple[int, int] = (0, 0)
    ) -> PoleZeroResponse:
        """Return an H with |H|² = G(iω) + G(-iω) + level, for the ratio G of a flow.

        That is a spectrum, if G is the Laplace transform of an autocovariance and `level` is white noise.
        H is known to vanish to these `orders` at least, at the frequency 0 and at infinity.
        """
        below = self.denominator(ratio.blocks)
        above = 2 * ratio.numerator + level * below
        even = (above * below(flint.fmpq_poly([0, -1]))).coeffs()[::2]  # of the powers of s² = -ω²
        terms = flint.fmpq_poly(list(map(abs, above.coeffs()))) * below
        possible = range(orders[0], min(below.degree() - orders[1] + 1, len(even)))
        kept = [k for k in possible if abs(even[k]) * _CANCELLED > terms[2 * k]]
        if not kept:
            return PoleZeroResponse(0.0, [], [], discrete=False)
        power = abs(even[kept[0]]) * self.scale ** (2 * kept[0]) / below[0] ** 2
        zeros = _stable_square_roots(float_roots(_between(even, kept), self.scale**2))
        return PoleZeroResponse(math.sqrt(float(power)), zeros, self._poles_of(ratio), discrete=False)

    def orders(self, ratio: Ratio) -> tuple[int, int]:
        """Return the orders to which a ratio other than 0 vanishes at s = 0 and at infinity."""
        lowest = next(k for k, coefficient in enumerate(ratio.numerator.coeffs()) if coefficient)
        return lowest, self.denominator(ratio.blocks).degree() - ratio.numerator.degree()

    def modes(self, ratio: Ratio) -> list[tuple[complex, complex]] | None:
        """Return each pole of the ratio with its residue; None if one is repeated."""
        poles = self._poles_of(ratio)
        if len(set(poles)) < len(poles):
            return None
        slope = self.denominator(ratio.blocks).derivative() * self.scale
        return list(zip(poles, quotients_at(ratio.numerator, slope, poles, self.scale), strict=True))

    def _poles_of(self, ratio: Ratio) -> list[complex]:
        return [pole for block in ratio.blocks for pole in self._poles[block]]

    def _lowest_term(self, polynomial: Any) -> Exact:
        """Return the coefficient of the lowest power of s itself."""
        power = next(k for k, coefficient in enumerate(polynomial.coeffs()) if coefficient)
        return flint.fmpq(polynomial[power]) * self.scale**power


def _column(entries: Sequence[Exact]) -> Any:
    return flint.fmpq_mat(len(entries), 1, list(entries))


def _between(rising: Sequence[Exact], kept: Sequence[int]) -> Polynomial:
    """Return the polynomial of the coefficients from the first of those `kept` to the last."""
    return flint.fmpq_poly([0] * kept[0] + list(rising[kept[0] : kept[-1] + 1]) if kept else [])


def _stable_square_roots(squares: Sequence[complex]) -> list[complex]:
    """Return the square root of each number that lies to the left, with conjugates kept in pairs.

    A spectrum does not change its sign, so negative squares are double. One that is left over is rounding.
    """
    negative = sorted(z.real for z in squares if not z.imag and z.real < 0)
    roots = [-(z**0.5) for z in squares if z.imag or z.real >= 0]
    if len(negative) % 2:
        roots.append(complex(-math.sqrt(-negative.pop())))
    return roots + [sign * 1j * math.sqrt(-square) for square in negative[::2] for sign in (1, -1)]


class _Nudge:
    """Changes each of some numbers in its last digits, by a seeded random amount."""

    def __init__(self, seed: int = 0) -> None:
        self._draw = random.Random(seed)

    def __call__(self, numbers: Sequence[Exact]) -> list[Exact]:
        return [number * flint.fmpq(_NUDGE + self._draw.randint(-1000, 1000), _NUDGE) for number in numbers]
