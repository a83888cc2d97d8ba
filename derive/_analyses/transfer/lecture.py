"""The transfer functions as they are told: the linear equations, and then each response as a filter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive._analyses.logistic import Logistic
from derive._analyses.transfer.effort import shortened
from derive._analyses.transfer.filter import Filter
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.portrait import Letters, Portrait
from derive._analyses.transfer.rest import Rest
from derive._derivation import Display, eq, notation, series
from derive._derivation.board import Board
from derive._syntax.size import size

_MOST_IN_FULL = 3  # responses
_MOST_EQUATIONS = 8
_LONGEST_MULTIPLE = 5


class Deviations:
    """The linear equations for the deviations from an equilibrium."""

    def __init__(self, names: Names, rest: Rest) -> None:
        self.names, self.rest, self.variables = names, rest, rest.system.variables
        self.letter = names.board.symbol("xi", "zeta", "u", meaning="deviation from the equilibrium")

    def of(self, x: sp.Symbol, lag: sp.Expr = sp.S.Zero) -> sp.Expr:
        t = self.rest.system.model._time
        if self.rest.system.is_map:
            return notation.sub(
                self.letter, *[x] * (len(self.variables) > 1), notation.terms(t, -lag) if lag else t
            )
        now = notation.sub(self.letter, x) if len(self.variables) > 1 else self.letter
        return now if lag == 0 else notation.call(now, t - self.coefficient(lag, "tau"))

    def coefficient(self, formula: sp.Expr, wish: str) -> sp.Expr:
        if self.rest.in_numbers:
            return formula if formula.is_Integer else sp.Float(formula, 15)
        return self.names.written(self.names.of(formula, wish))

    def terms(self, row: int) -> list[sp.Expr]:
        several = len(self.variables) > 1
        return [
            term(
                self.coefficient(m[row, j], "ac"[lag != 0] + f"_{row + 1}{j + 1}" * several), self.of(x, lag)
            )
            for lag, m in self.rest.jacobians.items()
            for j, x in enumerate(self.variables)
            if m[row, j] != 0
        ]


def term(coefficient: sp.Expr, deviation: sp.Expr) -> sp.Expr:
    """The coefficient first, with its minus sign in front of both."""
    if coefficient.is_Add and all(part.could_extract_minus_sign() for part in coefficient.args):
        return -notation.times(-coefficient, deviation)
    number, rest = coefficient.as_coeff_Mul()
    magnitude = sp.Mul(abs(number), rest, evaluate=abs(number) == 1 or not rest.is_Add)
    return sp.sign(number) * (deviation if magnitude == 1 else notation.times(magnitude, deviation))


@dataclass(frozen=True)
class Lecture:
    names: Names
    rest: Rest
    omega: sp.Symbol
    fit: Logistic | None
    filters: Mapping[sp.Symbol, Mapping[sp.Symbol, Filter]]
    shifts: Mapping[sp.Symbol, Sequence[sp.Expr]]

    @property
    def board(self) -> Board:
        return self.names.board

    @cached_property
    def letters(self) -> Letters:
        return Letters(self.board, self.omega)

    def give(self, picked: bool) -> None:
        """Species that were picked are told in full, and otherwise the variables are."""
        self.rest.state(self.board)
        self._state_assumptions()
        self._define(self._linearise())
        variables = self.rest.system.variables
        main = [(p, x) for p, row in self.filters.items() for x in row if picked or x in variables]
        for parameter, row in self.filters.items():
            for x, one in row.items():
                portrait = Portrait(one, self.letters, x, parameter, self._label(parameter, x))
                if (parameter, x) in main:
                    self._use_logistic(parameter, x, portrait)
                    portrait.draw(in_full=len(main) <= _MOST_IN_FULL)
                    if len(main) <= _MOST_IN_FULL:
                        portrait.conclude()
            self._follow([x for x in row if (parameter, x) not in main], parameter)
        if len(main) > _MOST_IN_FULL:
            self.board.conclude("The responses to {} are derived below.", series(self.filters))
        if self.rest.values is None and self.rest.operating and self.rest.operating.numbers:
            self.board.say("At the default values this equilibrium is not stable, so no numbers are given.")

    def _label(self, parameter: sp.Symbol, x: sp.Symbol) -> sp.Expr:
        marks = [x] * (len(self.filters[parameter]) > 1) + [parameter] * (len(self.filters) > 1)
        return notation.sub(self.letters.T, *marks) if marks else self.letters.T

    def _state_assumptions(self) -> None:
        model = self.rest.system.model
        self.board.assume(None, "the fluctuations of the input are small")
        if self.rest.system.reduced:
            self.board.assume(None, "the fluctuations are slow beside the fast processes")
        for total in model.totals:
            if total.value.has(*self.filters):
                self.board.assume(
                    None, "what {} gains or loses is added to or taken from {}", total.value, total.last
                )

    def _linearise(self) -> Display | None:
        board, system = self.board, self.rest.system
        xi = Deviations(self.names, self.rest)
        eta = board.symbol("eta", "epsilon", "v", meaning="deviation of an input from its mean")
        several = len(self.filters) > 1
        board.say(
            f"Let {{}} deviate from {'their means' if several else 'its mean'} by {{}}, and {{}} from the "
            "equilibrium by {}. The name of an input now stands for its mean.",
            series(self.filters),
            eta,
            series(system.variables) if len(system.variables) < 5 else "the variables",
            xi.letter,
        )
        if len(system.variables) > _MOST_EQUATIONS:
            return None
        t, rules = system.model._time, list(system.equations.values())
        rows = [xi.terms(i) for i in range(len(rules))]
        for parameter, shift in self.shifts.items():
            marks = [parameter] * several + [t] * system.is_map
            own = notation.sub(eta, *marks) if marks else eta
            pushes = self.rest.by_parameter(rules, parameter)
            for i, row in enumerate(rows):
                wish = "b" + f"_{i + 1}" * (len(rows) > 1)
                row += [term(xi.coefficient(pushes[i], wish), own)] if pushes[i] != 0 else []
                row += (
                    [term(xi.coefficient(shift[i], "m"), notation.derivative(own, t))]
                    if shift[i] != 0
                    else []
                )
        board.say("To first order, {} becomes", system.shown)
        left = [
            xi.of(x, sp.S.NegativeOne) if system.is_map else notation.derivative(xi.of(x), t)
            for x in xi.variables
        ]
        shown = self.names.show(
            *(eq(a, notation.terms(*row) if row else 0) for a, row in zip(left, rows, strict=True))
        )
        if any(jump != 0 for shift in self.shifts.values() for jump in shift):
            board.say(
                "The term in {} is there because the input moves the quasi-equilibrium, and the fast "
                "processes follow it at once.",
                notation.derivative(eta, t),
            )
        return shown

    def _define(self, linear: Display | None) -> None:
        omega, t = self.omega, self.rest.system.model._time
        T = notation.call(self.letters.T, omega)
        wave = sp.exp(sp.I * omega * t)
        self.board.say(
            "Once transients have died out, the input {} drives the deviation {}; putting both into {} gives "
            "the transfer function {}. So {} comes out as {}.",
            wave,
            notation.times(T, wave),
            linear or "the linearised equations",
            T,
            sp.sin(omega * t),
            notation.times(
                notation.modulus(T),
                notation.operator("sin", notation.terms(omega * t, notation.operator("arg", T))),
            ),
        )
        if self.rest.system.is_map:
            self.board.say("Generations are whole steps, so {} runs from 0 to {}.", omega, sp.pi)

    def _use_logistic(self, parameter: sp.Symbol, x: sp.Symbol, portrait: Portrait) -> None:
        """T = r K'/(iω + r), whatever the mechanism."""
        if self.fit is None or x != self.fit.variable or self.shifts[parameter][0] != 0:
            return
        r, K = self.fit._named.r, self.fit._named.K
        if not K.is_Symbol or K == self.fit.K:
            return
        slope = notation.partial(K, parameter)
        self.board.say(
            "The equation is logistic, so at {} the derivative of its right-hand side is {} with respect to "
            "{}, and {} with respect to {}. With",
            notation.equals(x, K),
            -r,
            x,
            notation.times(r, slope),
            parameter,
        )
        self.board.show(eq(slope, shortened(self.fit.K.diff(parameter))))
        portrait.through = (
            notation.over(notation.times(r, slope), sp.I * self.omega + r),
            notation.modulus(slope),
            r,
        )

    def _follow(self, species: Sequence[sp.Symbol], parameter: sp.Symbol) -> None:
        """The eliminated species, each by its transfer function alone."""
        if not species:
            return
        row, lines = self.filters[parameter], []
        for x in species:
            portrait = Portrait(row[x], self.letters, x, parameter, self._label(parameter, x))
            multiple = self._multiple(parameter, x)
            lines.append(portrait.equation() if multiple is None else eq(portrait.T, multiple))
        one = len(species) == 1
        self.board.say(f"The eliminated species {{}} follow{'s' * one} with", series(species))
        self.names.show(*lines)

    def _multiple(self, parameter: sp.Symbol, x: sp.Symbol) -> sp.Expr | None:
        """As a multiple of a variable's response, if it is one."""
        own = self.filters[parameter][x].plain
        for other in self.rest.system.variables if not self.rest.in_numbers and own.constant != 0 else ():
            ratio = self.filters[parameter][other].plain
            if ratio.constant != 0 and (ratio.factors, ratio.delay) == (own.factors, own.delay):
                multiple = shortened(own.constant / ratio.constant)
                if size(multiple) <= _LONGEST_MULTIPLE:
                    return term(multiple, notation.call(self._label(parameter, other), self.omega))
        return None
