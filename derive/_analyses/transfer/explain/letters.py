"""The notation of the section, and what has been said of it so far."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from derive._analyses.transfer.compute import Filter
from derive._derivation import Equation, Text, eq, joined, notation, text
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames
from derive._syntax.size import size
from derive._theory.symbols import Letter, Standard
from derive._theory.transfer_function.factored import Factors, S, degree

_IMPULSE_RESPONSE = Letter("h phi psi", "impulse response")
_LAPLACE_VARIABLE = Letter("s z zeta", "", "real")
_Z_VARIABLE = Letter("z zeta", "", "real")


class SignalPath(NamedTuple):
    """The response of one species to one parameter. `label` is its letter, such as T_X."""

    parameter: sp.Symbol
    species: sp.Symbol
    filter: Filter
    label: sp.Expr


class LogisticResponse(NamedTuple):
    """A response in terms of r and K, as notation."""

    T: sp.Expr
    max_gain: sp.Expr
    cutoff: sp.Expr


class FilterLetters:
    """Each letter is drawn when it is first needed, so that the glossary lists no other."""

    def __init__(self, names: CoefficientNames, omega: sp.Symbol) -> None:
        self.names = names
        self.board = names.board
        self.omega = omega
        self.last_poles: Factors = ()  # the denominator whose roots were listed last
        self._is_map = names.board.model.kind == "map"
        self._standard = names.board.symbols.standard
        self._introduced: set[sp.Basic] = set()

    @property
    def T(self) -> sp.Symbol:
        return self._standard(Standard.TRANSFER_FUNCTION)

    @property
    def max_gain(self) -> sp.Symbol:
        return self._standard(Standard.MAXIMUM_GAIN)

    @property
    def cutoff(self) -> sp.Symbol:
        return self._standard(Standard.cutoff(self.omega))

    @property
    def peak(self) -> sp.Symbol:
        return self._standard(Standard.peak(self.omega))

    @property
    def impulse(self) -> sp.Symbol:
        return self._standard(_IMPULSE_RESPONSE)

    @property
    def s(self) -> sp.Symbol:
        return self._standard(_Z_VARIABLE if self._is_map else _LAPLACE_VARIABLE, variable=True)

    @property
    def s_in_omega(self) -> sp.Expr:
        """s = iω, or z = exp(iω)."""
        wave = sp.I * self.omega
        return notation.equals(self.s, sp.exp(wave) if self._is_map else wave)

    def T_of(self, path: SignalPath) -> sp.Expr:
        return notation.call(path.label, self.omega)

    def equation(self, path: SignalPath, logistic: LogisticResponse | None = None) -> Equation:
        """Return T(ω) = …, written in s if a factor is of a degree that is hard to read in iω."""
        function, written = path.filter.function, self.names.written
        if any(degree(factor) > 2 for factor, _ in function.factors):
            nested = path.filter.nested
            is_readable = nested is not None and size(nested) <= Shown.SUMMARY
            sides = [written(nested.xreplace({S: self.s}))] if nested is not None and is_readable else []
            note = text("at {}", self.s_in_omega)
            return eq(self.T_of(path), *sides, written(function.at(self.s)), note=note)
        steps = [] if logistic is None else [logistic.T]
        return eq(self.T_of(path), *steps, written(function.at_frequency(self.omega)))

    def introduce(self, letters: Iterable[sp.Basic]) -> None:
        """Say what G_m, ω_c and ω_p mean, each once in the section."""
        new = [letter for letter in letters if letter not in self._introduced]
        self._introduced.update(new)
        if new:
            self.board.say("Here {}.", joined(map(self._meaning, new)))

    def _meaning(self, letter: sp.Basic) -> Text:
        if letter == self.max_gain:
            return text("{} is the maximum gain", letter)
        if letter == self.cutoff:
            words = "the cutoff {} is where the gain first falls to {} of its value at zero frequency"
            return text(words, letter, 1 / sp.sqrt(2))
        return text("{} is the frequency of the peak", letter)
