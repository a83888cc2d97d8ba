"""The noise as it is told: the Langevin equation, its linearisation, the moments and the spectra."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.noise.fluctuation import Fluctuation, Linear
from derive._analyses.noise.langevin import show_langevin
from derive._analyses.transfer.checks import is_closed
from derive._analyses.transfer.filter import piecewise
from derive._analyses.transfer.impulse import assembled, note_special_cases
from derive._analyses.transfer.lecture import Deviations
from derive._analyses.transfer.names import Names
from derive._derivation import Equation, eq, notation, series, text
from derive._derivation.board import Board
from derive._model import Table
from derive._syntax.size import size

if TYPE_CHECKING:
    from derive._analyses.noise.values import NumericalNoise

_MOST_WRITTEN = 5  # variables whose matrices are written out
_MOST_IN_FULL = 3  # species whose peaks and autocorrelations are told
_ROW = 30  # names and numbers in a row of a matrix
_LONGEST = 70  # names and numbers in a formula that is shown
_LONGEST_SUMMARY = 24


@dataclass(frozen=True)
class Lecture:
    names: Names
    linear: Linear
    omega: sp.Symbol
    lag: sp.Symbol
    covariance: Table[Table[sp.Expr | None]]
    fano: Table[sp.Expr | None]
    numbers: NumericalNoise | None

    @property
    def board(self) -> Board:
        return self.names.board

    @cached_property
    def S(self) -> sp.Symbol:
        return self.board.symbol("S", "Phi", "Psi", meaning="power spectrum")

    @cached_property
    def J(self) -> sp.Symbol:
        return self.board.symbol("J", "A", meaning="Jacobian matrix")

    @cached_property
    def D(self) -> sp.Symbol:
        return self.board.symbol("D", "Q", "Gamma", domain="real")

    @cached_property
    def peak(self) -> sp.Symbol:
        stem = self.omega.name.partition("_")[0]
        return self.board.symbol(f"{stem}_p", f"{stem}_peak", meaning="frequency of the peak")

    @cached_property
    def T(self) -> sp.Symbol:
        return self.board.symbol("T", "H", "F", meaning="transfer function")

    @cached_property
    def rho(self) -> sp.Symbol:
        return self.board.symbol("rho", "varrho", "R", meaning="autocorrelation")

    @cached_property
    def F(self) -> sp.Symbol:
        return self.board.symbol("F", "phi", "f", meaning="Fano factor, the variance over the mean")

    def give(
        self, each: Sequence[Fluctuation], picked: bool, exact: bool, conditions: Sequence[Boolean]
    ) -> None:
        rest = self.linear.rest
        show_langevin(self.board, rest.system, self.linear.sources)
        rest.state(self.board)
        for condition in conditions:
            self.board.assume(condition, "so that no rate is negative at the equilibrium")
        self._linearise(exact)
        self._moments()
        self._spectra([one for one in each if picked or one.x in rest.system.variables] or each)
        self._numbers()
        self._conclude(exact)

    def _linearise(self, exact: bool) -> None:
        board, rest = self.board, self.linear.rest
        xi, t = Deviations(self.names, rest), rest.system.model._time
        words = "To first order, the deviation {} from it obeys {}, plus white noise whose covariance is {}"
        drift = [notation.times(self.J, xi.letter)]
        matrices = [(self.J, rest.jacobians[sp.S.Zero], "a")]
        for k, (lag, matrix) in enumerate(list(rest.jacobians.items())[1:], 1):
            past = notation.call(xi.letter, t - xi.coefficient(lag, "tau"))
            drift.append(notation.times(notation.sub(self.J, k), past))
            matrices.append((notation.sub(self.J, k), matrix, "c"))
        law = notation.equals(notation.derivative(xi.letter, t), notation.terms(*drift))
        if len(xi.variables) > _MOST_WRITTEN:
            board.say(words + " per unit of time.", xi.letter, law, self.D)
        else:
            order = text(" In the order {},", series(xi.variables, "")) if len(xi.variables) > 1 else " Here"
            board.say(words + " per unit of time.{}", xi.letter, law, self.D, order)
            matrices.append((self.D, self.linear.diffusion, "d"))
            self.names.show(*(eq(name, self._written(xi, matrix, wish)) for name, matrix, wish in matrices))
        if exact:
            board.say(
                "Every rate is linear, so the means, covariances, spectra and autocorrelations below are "
                "exact, however small the numbers."
            )
        else:
            board.assume(None, "the fluctuations are small beside the means (the linear noise approximation)")

    @staticmethod
    def _written(xi: Deviations, matrix: sp.Matrix, wish: str) -> sp.Basic:
        def entry(i: int, j: int) -> sp.Expr:
            fits = size(matrix[i, j]) <= _ROW / matrix.rows and not xi.rest.in_numbers
            return matrix[i, j] if fits else xi.coefficient(matrix[i, j], f"{wish}_{i + 1}{j + 1}")

        return entry(0, 0) if matrix.rows == 1 else sp.ImmutableMatrix(*matrix.shape, entry)

    def _moments(self) -> None:
        board, linear = self.board, self.linear
        if len(linear.rest.jacobians) > 1:
            board.say(
                "With a delay, the covariances are the integrals of the spectra below, divided by {}.",
                2 * sp.pi,
            )
        else:
            C = board.symbol("C", "Sigma", "V", domain="real")
            if linear.diffusion.rows == 1:
                board.say("The variance {} settles where decay balances the noise:", C)
                board.show(eq(notation.terms(notation.times(2, self.J, C), self.D), 0))
            else:
                board.say("The covariance matrix {} settles where it solves the Lyapunov equation", C)
                sides = notation.times(self.J, C), notation.times(C, notation.transpose(self.J)), self.D
                board.show(eq(notation.terms(*sides), 0))
        lines = self._covariances()
        short = [
            line for line in lines if size(line.sides[-1]) <= _LONGEST and not line.sides[-1].has(sp.Float)
        ]
        if short:
            board.say(
                "This gives"
                if len(linear.rest.jacobians) == 1
                else "For one equation with one delay, that is"
            )
            board.show(*_chained(short))
            if len(linear.rest.jacobians) > 1 and linear.rest.jacobians[sp.S.Zero][0] != 0:
                board.say("Where the root is imaginary, the sine and cosine turn hyperbolic.")
        if any(size(line.sides[-1]) > _LONGEST for line in lines):
            board.say(
                f"The {'other ' * bool(short)}formulas are too long to show; the JSON output holds them."
            )
        elif linear.covariance is None and not linear.rest.in_numbers:
            board.say(
                "They have no short closed form." + " With values they come as numbers." * (not self.numbers)
            )
        if fano := self._fanos(_LONGEST):
            board.say(f"Variance over mean gives the Fano factor{'s' * (len(fano) > 1)}")
            board.show(*fano)
        if white := [x for k, x in enumerate(linear.species) if linear.is_white(k)]:
            board.say("White noise reaches {} unfiltered, which makes the variance infinite.", series(white))

    def _covariances(self) -> list[Equation]:
        """The variances, and the covariances of the variables."""
        variables = self.linear.rest.system.variables
        return [
            eq(
                notation.operator("Var", x) if x == y else notation.operator("Cov", x, y),
                self.covariance[x][y],
            )
            for x, y in sorted(
                combinations_with_replacement(self.linear.species, 2), key=lambda p: p[0] != p[1]
            )
            if self.covariance[x][y] not in (None, sp.oo) and (x == y or {x, y} <= set(variables))
        ]

    def _fanos(self, longest: int) -> list[Equation]:
        if not self.linear.own:
            return []
        known = [(x, value) for x, value in self.fano.items() if value not in (None, sp.oo)]
        return [
            eq(notation.sub(self.F, x), v) for x, v in known if size(v) <= longest and not v.has(sp.Float)
        ]

    def _spectra(self, each: Sequence[Fluctuation]) -> None:
        board, linear, names = self.board, self.linear, self.names
        if linear.diffusion.rows > 1 and len(linear.rest.jacobians) == 1:
            wave = sp.I * self.omega
            left, right = (
                notation.terms(*pair) for pair in ((wave, -self.J), (-wave, -notation.transpose(self.J)))
            )
            board.say(
                "The spectra are the diagonal of {}, and adjugate and determinant make them real:",
                notation.times(notation.sup(left, -1), self.D, notation.sup(right, -1)),
            )
        else:
            board.say(
                "The noise has a flat spectrum, which the squared gain of the linear equation shapes into"
            )
        names.show(*(eq(self._spectrum(one), names.written(one.spectrum.formula())) for one in each))
        board.say(
            "The integral of a spectrum over all {}, divided by {}, is the variance.", self.omega, 2 * sp.pi
        )
        for j, source in enumerate(linear.imposed):
            self._by_parameter(each, j, source.parameter, source.intensity)
        if falling := [one.x for one in each if [case.kind for case in one.summits or ()] == ["low-pass"]]:
            board.say("For {} the spectrum falls with the frequency, and has no peak.", series(falling))
        for one in each[:_MOST_IN_FULL]:
            self._peak(one)
        self._correlations(each[:_MOST_IN_FULL])

    def _spectrum(self, one: Fluctuation, *marks: sp.Symbol) -> sp.Expr:
        return notation.call(notation.sub(self.S, one.x, *marks), self.omega)

    def _by_parameter(
        self, each: Sequence[Fluctuation], j: int, parameter: sp.Symbol, variance: sp.Expr
    ) -> None:
        T = notation.call(self.T, self.omega)
        product = notation.times(variance, notation.modulus(T) ** 2)
        words = "The noise on {} passes through its transfer function {}"
        if len(self.linear.sources) == 1:
            self.board.say(words + ", so this is {}.", parameter, T, product)
            return
        self.board.say(words + ", and adds {} to the spectrum:", parameter, T, product)
        parts = ((one, self.names.written(one.imposed[j].formula())) for one in each)
        self.names.show(*(eq(self._spectrum(one, parameter), part) for one, part in parts))

    def _peak(self, one: Fluctuation) -> None:
        if not one.summits or one.summits[0].kind not in ("resonant", "band-pass"):
            return
        first, names = one.summits[0], self.names
        condition = text("If {}, the", names.written(first.condition)) if len(one.summits) > 1 else "The"
        words = "{} spectrum of {} peaks at a frequency above zero, so that the noise sustains cycles"
        if one.peak is None:
            self.board.say(words + ".", condition, one.x)
            names.define("Here")
        else:
            self.board.say(words + " of the frequency", condition, one.x)
            names.show(eq(self.peak, piecewise(one.peak[:1], names.shown, names.written)))

    def _correlations(self, each: Sequence[Fluctuation]) -> None:
        names, lag = self.names, self.lag
        known = [one for one in each if one.modes and size(sp.Tuple(*(a for a, _ in one.modes))) <= _LONGEST]
        if not known:
            return
        self.board.say(
            "A deviation decays on average as {}. So the correlation between values a time {} apart is",
            notation.operator("exp", notation.times(self.J, lag)),
            lag,
        )
        formulas = ((one.x, assembled(one.modes or [], names.shown, names.written)) for one in known)
        names.show(*(eq(notation.call(notation.sub(self.rho, x), lag), formula) for x, formula in formulas))
        widest = max(
            (one.named_transform for one in known if one.named_transform), key=lambda r: size(r.of(lag))
        )
        note_special_cases(widest, names)

    def _numbers(self) -> None:
        found = self.numbers
        if found is None:
            return

        def cell(number: float | None) -> sp.Expr | str:
            return "none" if number is None else sp.Float(number)

        self.board.say("At the default values:")
        columns: dict[str, Mapping[sp.Symbol, float | None]] = {
            "Mean": found.mean,
            "Variance": {x: row[x] for x, row in found.covariance.items()},
            **({"Fano factor": found.fano} if self.linear.own else {}),
            "Peak frequency": found.peak_frequency,
        }
        self.board.table(
            ("Species", *columns), [(x, *(cell(c[x]) for c in columns.values())) for x in found.mean]
        )

    def _conclude(self, exact: bool) -> None:
        point, lines = self.linear.rest.point, []
        for x, row in self.covariance.items() if not self.linear.rest.in_numbers else ():
            if is_closed(row[x]) and max(size(row[x]), size(point[x])) <= _LONGEST_SUMMARY:
                lines += [eq(notation.mean(x), point[x]), eq(notation.operator("Var", x), row[x])]
        lines = [*lines, *self._fanos(_LONGEST_SUMMARY)] if not self.linear.rest.in_numbers else []
        if lines:
            how = "are exactly" if exact else "are, in the linear noise approximation,"
            self.board.conclude(f"The stationary moments {how}", show=lines)
        else:
            self.board.conclude("The spectra of the fluctuations about the equilibrium are derived.")
        cycling = (
            [(x, w) for x, w in self.numbers.peak_frequency.items() if w and w < sp.oo]
            if self.numbers
            else []
        )
        if cycling:
            self.board.conclude(
                "At the default values the noise sustains cycles, with a spectral peak {}.",
                series(
                    text("for {} at {}", x, notation.equals(self.omega, sp.Float(w))) for x, w in cycling[:4]
                ),
            )


def _chained(lines: Sequence[Equation]) -> list[Equation]:
    """Quantities with one value share a line."""
    names: dict[sp.Basic, list[sp.Basic]] = {}
    for line in lines:
        names.setdefault(line.sides[-1], []).append(line.sides[0])
    return [eq(*group, value) for value, group in names.items()]
