"""One response, told as a filter: gain and phase, shape, poles and zeros, and the impulse response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from derive._analyses.transfer.curve import as_formula
from derive._analyses.transfer.filter import Cases, Filter, piecewise
from derive._analyses.transfer.impulse import note_special_cases, numerical_impulse
from derive._analyses.transfer.ratio import value
from derive._analyses.transfer.shape import Summit
from derive._derivation import Equation, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._syntax.size import size

_SHAPES = {
    "low-pass": "a low-pass filter, whose gain falls with the frequency",
    "high-pass": "a high-pass filter, whose gain rises with the frequency",
    "band-pass": "a band-pass filter, whose gain rises from zero to one peak",
    "band-stop": "a band-stop filter, whose gain dips between low and high frequencies",
    "resonant": "a resonant filter, whose gain rises to a peak before it falls",
    "all-pass": "an all-pass filter, with one gain at all frequencies",
}
_LONGEST_CONDITION = 24
_LONGEST_SUMMARY = 40
_LONGEST_SHOWN = 160
_MOST_LISTED = 6  # poles or zeros


class Letters:
    """Each is brought in when it is first needed."""

    def __init__(self, board: Board, omega: sp.Symbol) -> None:
        self.board, self.omega = board, omega
        self.poles: tuple[Any, ...] = ()  # those that were listed last
        self.explained: set[sp.Symbol] = set()

    def meaning(self, letter: sp.Symbol) -> Text:
        if letter == self.gain:
            return text("{} is the maximum gain", letter)
        if letter == self.cutoff:
            words = "the cutoff {} is where the gain first falls to {} of its value at zero frequency"
            return text(words, letter, 1 / sp.sqrt(2))
        return text("{} is the frequency of the peak", letter)

    @cached_property
    def T(self) -> sp.Symbol:
        return self.board.symbol("T", "H", "F", meaning="transfer function")

    @cached_property
    def gain(self) -> sp.Symbol:
        return self.board.symbol("G_m", "G_max", meaning="maximum gain")

    @cached_property
    def cutoff(self) -> sp.Symbol:
        return self.board.symbol(f"{self._stem}_c", f"{self._stem}_cut", meaning="cutoff frequency")

    @cached_property
    def peak(self) -> sp.Symbol:
        return self.board.symbol(f"{self._stem}_p", f"{self._stem}_peak", meaning="frequency of the peak")

    @cached_property
    def impulse(self) -> sp.Symbol:
        return self.board.symbol("h", "phi", "psi", meaning="impulse response")

    @cached_property
    def s(self) -> sp.Symbol:
        wishes = ("z", "zeta") if self.board.model.kind == "map" else ("s", "z", "zeta")
        return self.board.symbol(*wishes, domain="real", variable=True)

    @property
    def _stem(self) -> str:
        return self.omega.name.partition("_")[0]


class Portrait:
    def __init__(
        self, one: Filter, letters: Letters, x: sp.Symbol, parameter: sp.Symbol, label: sp.Expr
    ) -> None:
        self.one, self.letters, self.x, self.parameter, self.label = one, letters, x, parameter, label
        self.names, self.board, self.omega = one.names, letters.board, one.omega
        self.T = notation.call(label, self.omega)
        self.through: tuple[sp.Expr, sp.Expr, sp.Expr] | None = None  # T, G_m and ω_c in r and K
        self._repeats = False  # whether its poles are those of the response before

    def draw(self, in_full: bool) -> None:
        if self.one.is_silent:
            lead = "nothing follows: to" if self.through else "To"
            self.board.say(f"{lead} first order, {{}} does not respond to {{}}.", self.x, self.parameter)
            return
        self.board.say(
            f"{'the' if self.through else 'The'} response of {{}} to {{}} is",
            self.x,
            self.parameter,
            apart=not self.through,
        )
        self.names.show(self.equation())
        if in_full:
            self._gain_and_phase()
        self._shape()
        if in_full:
            self._poles_and_zeros()
            self._impulse()
        self._numbers()

    def equation(self) -> Equation:
        """A polynomial of high degree is easier to read in s than in iω."""
        ratio = self.one.ratio
        if all(factor[0].power <= 2 for factor, _ in ratio.factors):
            return eq(self.T, *(self.through or ())[:1], self.names.written(ratio.at(self.omega)))
        return eq(self.T, self.names.written(ratio.of(self.letters.s)), note=text("at {}", self._variable))

    @property
    def _variable(self) -> sp.Expr:
        wave = sp.I * self.omega
        return notation.equals(self.letters.s, sp.exp(wave) if self.one.ratio.discrete else wave)

    def _gain_and_phase(self) -> None:
        ratio, written = self.one.ratio, self.names.written
        signed = ratio.constant.is_positive or ratio.constant.is_negative
        gain = written(ratio.gain(self.omega))
        phase = written((ratio if signed else replace(ratio, constant=sp.S.One)).phase(self.omega))
        if size(gain) + size(phase) > _LONGEST_SHOWN:
            return
        self.board.say("Its gain and phase are")
        self.names.show(eq(notation.modulus(self.T), gain), eq(notation.operator("arg", self.T), phase))
        if not signed:
            negative = self.names.written(self.names.positive(-ratio.constant))
            self.board.say("Where {} the response is inverted, and the phase is {} more.", negative, sp.pi)

    def _shape(self) -> None:
        one, lines = self.one, self._figures()
        if one.summits:
            self.board.say("This is {}{}", self._kind(one.summits), ". It has" if lines else ".")
        elif lines:
            self.board.say("It has")
        if lines:
            self.names.show(*lines)
        self.names.define()
        self._explain_figures(lines)
        if one.cutoff == [(sp.oo, sp.true)]:
            self.board.say("The gain never falls to {} of its value at zero frequency.", 1 / sp.sqrt(2))
        elif one.blocks_slow_inputs:
            self.board.say(
                "A lasting change of {} leaves {} where it was, so there is no cutoff.",
                self.parameter,
                self.x,
            )
        if one.is_exact:
            self._open_figures()

    def _explain_figures(self, lines: Sequence[Equation]) -> None:
        """Each letter once, where it first stands."""
        new = [line.sides[0] for line in lines if line.sides[0] not in self.letters.explained]
        self.letters.explained.update(new)
        if new:
            self.board.say("Here {}.", series(self.letters.meaning(letter) for letter in new))

    def _open_figures(self) -> None:
        """What defines each figure that has no short closed form."""
        one, letters = self.one, self.letters
        if one.max_gain is None:
            self.board.say(
                "{}, the supremum of {}, has no short closed form.", letters.gain, notation.modulus(self.T)
            )
        if one.blocks_slow_inputs:
            return
        if one.summits is None and one.ratio.excess > 0 and not one.ratio.discrete and one.is_short:
            rises = one.rises_at_first()
            if rises is sp.true:
                self.board.say("The gain rises at low frequencies, so the filter is resonant.")
            elif rises is not sp.false and size(rises) <= _LONGEST_CONDITION:
                words = "If {}, the gain rises at low frequencies, so the filter is resonant."
                self.board.say(words, self.names.written(rises))
        if one.cutoff is None:
            fallen = notation.modulus(notation.call(self.label, letters.cutoff))
            start = notation.modulus(notation.call(self.label, 0))
            self.board.say("The cutoff is the first root of")
            self.names.show(
                eq(fallen, notation.over(start, sp.sqrt(2))), eq(start, self.names.shown(one.steady_gain))
            )

    def _kind(self, found: Sequence[Summit]) -> Text:
        first, last = found[0], found[-1]
        if first.kind == last.kind:
            return text(_SHAPES[first.kind])
        condition = self.names.written(first.condition)
        return text(f"a {first.kind} filter if {{}}, and a {last.kind} filter otherwise", condition)

    def _figures(self) -> list[Equation]:
        """G_m, ω_c and the peak's frequency, where they have closed forms."""
        one, letters, lines = self.one, self.letters, []
        _, gain, cutoff = ([part] for part in self.through) if self.through else ([], [], [])
        if one.max_gain:
            lines.append(eq(letters.gain, *gain, self._cases(one.max_gain)))
        if one.cutoff and one.cutoff != [(sp.oo, sp.true)]:
            lines.append(eq(letters.cutoff, *cutoff, self._cases(one.cutoff, spelled=bool(cutoff))))
        if one.peak and one.summits and one.summits[0].kind in ("resonant", "band-pass"):
            lines.append(eq(letters.peak, self._cases(one.peak)))
        return lines

    def _cases(self, cases: Cases, spelled: bool = False) -> sp.Expr:
        return piecewise(cases, self.names.short if spelled else self.names.shown, self.names.written)

    def _poles_and_zeros(self) -> None:
        ratio = self.one.ratio
        if not ratio.factors or not self.one.is_exact:
            return
        s = self.letters.s
        clauses, equations = [], []
        poles = tuple(pair for pair in ratio.factors if pair[1] < 0)
        self._repeats, self.letters.poles = poles == self.letters.poles, poles
        for side, word in ((-1, "pole"), (1, "zero")):
            roots = ratio.roots(side)
            if side < 0 and self._repeats:
                clauses.append(text("the same poles"))
            elif roots is None:
                product = sp.Mul(*(value(factor, s) for factor, n in ratio.factors if n * side > 0))
                equations.append(eq(self.names.written(product), 0, note=f"at each {word}"))
            elif roots:
                listed = series(self._root(root, roots.count(root)) for root in dict.fromkeys(roots))
                clauses.append(text(f"the {word}{'s' * (len(set(roots)) > 1)} {{}}", listed))
        variable = self._variable
        if clauses:
            self.board.say("As a function of {}, it has {}.", variable, series(clauses))
        if equations:
            self.board.say(*(("Also,",) if clauses else ("In terms of {},", variable)))
            self.names.show(*equations)

    def _root(self, root: sp.Expr, count: int) -> Text:
        times = {1: "", 2: " (twice)"}.get(count, f" ({count} times)")
        return text("{}{}", self.names.shown(root), times)

    def _impulse(self) -> None:
        one, t = self.one, self.one.time
        formula = one.impulse(self.names.shown, self.names.written)
        numerical = formula is None and one.curve is not None
        if numerical:
            formula = numerical_impulse(one.curve, t)  # type: ignore[arg-type]
        if formula is None or formula == 0:
            return
        h = self.letters.impulse
        lead = "At the default values, a" if numerical and one.is_exact else "A"
        self.board.say(
            f"{lead} unit pulse of {{}} at time 0 leaves, for {{}}, the deviation", self.parameter, t > 0
        )
        self.names.show(eq(notation.sub(h, t) if one.ratio.discrete else notation.call(h, t), formula))
        if one.ratio.instant != 0:
            self.board.say(
                "The pulse itself also passes, with the weight {}.", self.names.written(one.ratio.instant)
            )
        if not numerical and not self._repeats:
            note_special_cases(one.ratio, self.names)

    def _numbers(self) -> None:
        found, letters = self.one.numerical, self.letters
        if found is None:
            return
        values = [(letters.gain, found.max_gain)]
        values += [(letters.peak, found.peak_frequency)] if found.shape in ("resonant", "band-pass") else []
        values += [(letters.cutoff, found.cutoff)] if found.cutoff not in (None, float("inf")) else []
        figures = series(notation.equals(letter, sp.Float(number)) for letter, number in values)
        self.board.say(f"At the default values the filter is {found.shape}, with {{}}.", figures)
        if (
            found.poles
            and len(found.poles) <= _MOST_LISTED
            and not (self._repeats or (self.one.is_exact and self.one.ratio.roots(-1)))
        ):
            self.board.say("Its poles there are {}.", series(map(as_formula, found.poles)))

    def conclude(self) -> None:
        one, names, letters = self.one, self.names, self.letters
        if one.is_silent:
            self.board.conclude("To first order, {} does not respond to {}.", self.x, self.parameter)
            return
        lines = [eq(self.T, one.ratio.mapped(lambda c: names.grouped(names.spelled(c))).at(self.omega))]
        for cases, letter in ((one.max_gain, "gain"), (one.cutoff, "cutoff")):
            if cases and len(cases) == 1 and cases[0][0] is not sp.oo:
                lines.append(eq(getattr(letters, letter), names.grouped(names.short(cases[0][0]))))
        lines = [line for line in lines if size(line.sides[-1]) <= _LONGEST_SUMMARY]
        kinds = {case.kind for case in one.summits or ()}
        if len(kinds) == 1:
            what = text(f"as a{'n' * (kinds == {'all-pass'})} {min(kinds)} filter")
        elif one.numerical:
            what = text(f"as a filter that is {one.numerical.shape} at the default values")
        else:
            what = text("as a linear filter")
        self.board.conclude(
            "{} responds to {} {}{}", self.x, self.parameter, what, ":" if lines else ".", show=lines
        )
