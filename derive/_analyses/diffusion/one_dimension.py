"""One-dimensional diffusions: the scale function, the chance of each end, and the stationary density."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.integrals import antiderivative
from derive._algebra.rational import factors, is_zero, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.boundaries import End, Interval, classify, natural_interval, within
from derive._analyses.diffusion.checks import has_mass_one, has_no_flux, is_driftless, is_exit_probability
from derive._analyses.diffusion.densities import normalised, shape, value_at
from derive._analyses.diffusion.moments import Moments
from derive._derivation import eq
from derive._derivation.board import Board
from derive._derivation.notation import call, over, terms, times
from derive._errors import NotApplicable, TooLarge
from derive._model import make_symbol, symbols_in
from derive._syntax.size import size

_LONGEST = 120  # names and numbers in the drift and the variance


class LongRun(NamedTuple):
    """Formulas in the variable, which is the starting point in the probabilities. None: absent or unknown."""

    scale_function: sp.Expr | None = None
    extinction_probability: sp.Expr | None = None
    fixation_probability: sp.Expr | None = None
    stationary_density: sp.Expr | None = None


def describe(
    board: Board,
    names: Moments,
    x: sp.Symbol,
    drift: sp.Expr,
    variance: sp.Expr,
    facts: Facts,
    interval: Interval | None = None,
) -> LongRun:
    """Write where the diffusion goes in the long run. By default it lives between zeros of the variance."""
    if is_zero(variance) or sp.Tuple(drift, variance).has(board.model._time):
        return LongRun()
    signed = {s: make_symbol(s.name) for s in symbols_in(drift, variance) if s != x and facts.sign(s) == 1}
    drift, variance = drift.xreplace(signed), variance.xreplace(signed)
    facts = Facts(condition.xreplace(signed) for condition in facts.conditions)
    try:
        short = size(drift) + size(variance) <= _LONGEST
        interval = (interval or natural_interval(x, drift, variance, facts)) if short else None
        ends = interval and [
            classify(x, drift, variance, at, inward, facts)
            for at, inward in zip(interval, (1, -1), strict=True)
        ]
    except (NotApplicable, TooLarge):
        ends = None
    if not ends or ends[0] is None or ends[1] is None:
        board.say(
            "Where {} goes in the long run is left open, as the zeros of the variance and the drift near "
            "them could not be classified.",
            x,
        )
        return LongRun()
    found = _Diffusion(board, names, x, drift, variance, facts, (ends[0], ends[1])).write()
    back = {stand_in: symbol for symbol, stand_in in signed.items()}
    return LongRun(*(None if formula is None else formula.xreplace(back) for formula in found))


class _Diffusion:
    def __init__(
        self,
        board: Board,
        names: Moments,
        x: sp.Symbol,
        drift: sp.Expr,
        variance: sp.Expr,
        facts: Facts,
        ends: tuple[End, End],
    ) -> None:
        self.board, self.x, self.drift, self.variance, self.facts = board, x, drift, variance, facts
        self.names, (self.low, self.high) = names, ends
        self.interval = (self.low.at, self.high.at)
        self.inside = within(facts, x, self.interval)
        self.y = board.symbol("y", "u", "z", domain="real", variable=True)
        self.s = board.symbol("psi", "phi", "s", meaning="scale density")
        self.S = board.symbol("S", "Psi", "Phi", meaning="scale function")
        ratio = tidy(2 * drift / variance, [x])
        self.potential = antiderivative(ratio, x, self.inside)
        self.closed = self.potential is not None
        if self.potential is None:
            self.potential = self._integral(ratio, self._middle(), x, board.symbol("z", "v", domain="real"))
            self.slope, self.scale = sp.exp(-self.potential), None
        else:
            density = shape(-self.potential, sp.S.One, x, self.inside)
            self.slope = density.formula()
            self.scale = (
                None if density.is_special(x) else self._plain(antiderivative(self.slope, x, self.inside))
            )

    def _plain(self, scale: sp.Expr | None) -> sp.Expr | None:
        """Without its positive constant factors, on which nothing depends."""
        parts = sp.Mul.make_args(scale) if scale is not None else ()
        kept = [part if part.has(self.x) else self.facts.sign(part) or part for part in parts]
        return multiplied(*kept) if kept else None

    def _middle(self) -> sp.Expr:
        lower, upper = self.interval
        return sp.S.Zero if lower == -sp.oo else lower + 1 if upper == sp.oo else (lower + upper) / 2

    def _integral(self, f: sp.Expr, start: sp.Expr, stop: sp.Expr, y: sp.Symbol | None = None) -> sp.Expr:
        y = self.y if y is None else y
        return sp.Integral(f.xreplace({self.x: y}), (y, start, stop))

    def write(self) -> LongRun:
        self._scale_function()
        extinction, fixation = self._fates()
        scale = self._integral(self.slope, self._middle(), self.x) if self.scale is None else self.scale
        return LongRun(scale, extinction, fixation, self._stationary())

    def _scale_function(self) -> None:
        board, x = self.board, self.x
        board.say(
            "Between {} and {} the variance is positive. There the scale density and the scale function are, "
            "up to constant factors,",
            *self.interval,
            apart=True,
        )
        definition = sp.exp(-sp.Integral(over(2 * self.names.drift(x), self.names.variance(x)), x))
        slope = eq(call(self.s, x), definition, *[self.slope] * self.closed)
        scale = eq(
            call(self.S, x), sp.Integral(call(self.s, x), x), *([] if self.scale is None else [self.scale])
        )
        board.show(slope, scale)
        board.say("and {} has no drift.", call(self.S, x))
        for end in (self.low, self.high):
            if end.wall:
                board.assume(None, "{} is reflected at {}, where the noise does not vanish", x, end.at)
        self._assume_general_position()
        verdict = None
        if self.closed:
            slope = self.slope if self.scale is None else self.scale.diff(x)
            verdict = is_driftless(slope, x, self.drift, self.variance, self.inside)
        board.check(verdict, "The scale function satisfies the backward equation at random points.")

    def _assume_general_position(self) -> None:
        """Integration divides by constants, such as a difference of rates, which may be zero."""
        powers = self.scale.atoms(sp.Pow) if self.scale is not None else ()
        divisors = [p.base for p in powers if p.exp.is_negative and not p.has(self.x)]
        constants = (*divisors, self.low.decisive, self.high.decisive)
        bases = {base for constant in constants for base, n in factors(constant)[1] if n > 0}
        differ = (self.facts.positive(base**2) for base in sorted(bases, key=sp.default_sort_key))
        self.board.assume(sp.And(*differ), "as the formulas do not cover the borderline")

    def _fates(self) -> tuple[sp.Expr | None, sp.Expr | None]:
        """The probabilities of ending at 0, and at a finite upper end."""
        board, low, high, x = self.board, self.low, self.high, self.x
        dies = low.traps is not sp.false and low.at == 0
        fixes = high.traps is not sp.false and high.at != sp.oo
        if not dies and not fixes:
            return None, None
        end, other = (high, low) if fixes else (low, high)
        name = "fixation" if fixes else "extinction"
        verb = "tends to" if end.only_approached else "ends at"
        both = self.facts.simplify(sp.And(end.traps, other.traps))
        if both is sp.false:
            chance = _cases((sp.S.One, end.traps), (sp.S.Zero, sp.true))
            words, values = f"{{}} {verb} {{}} with certainty", [x, end.at]
            if end.traps is not sp.true:
                words, values = words + " if {}", [*values, end.traps]
            board.say(
                f"An end can hold the process only if {{}} is finite there. Here the end {{}} "
                f"{'holds' if end.traps is sp.true else 'may hold'} it, and the other "
                f"{'does not' if other.traps is sp.false else 'then does not'}. So {words}.",
                *(self.S, end.at, *values),
            )
            board.conclude(f"In the diffusion, {words}.", *values)
            rest = _cases((sp.S.Zero, end.traps), (sp.S.One, other.traps), (sp.S.Zero, sp.true))
            return (rest if dies else None, chance) if fixes else (chance, None)
        share = self._share(end, other)
        u = call(board.symbol("u", "q", "pi_1", meaning=f"probability of {name}"), x)
        S = self.S
        board.say(
            f"{'Here' if both is sp.true else 'If {}, then'} {{}} is finite at both ends, and keeps its "
            f"mean. The probability of {name}, that {{}} {verb} {{}}, depends on the start as",
            *[both] * (both is not sp.true),
            *(S, x, end.at),
        )
        general = over(terms(call(S, x), -call(S, other.at)), terms(call(S, end.at), -call(S, other.at)))
        board.show(eq(u, general, share))
        condition = [both] * (both is not sp.true)
        board.conclude(
            f"{'If {}, the' if condition else 'The'} probability of {name} in the diffusion is",
            *condition,
            show=[eq(u, share)],
        )
        if condition and end.traps is sp.true:
            board.say(f"Otherwise {name} is certain.")
        if not share.has(sp.Integral):
            board.check(
                is_exit_probability(
                    share, x, self.drift, self.variance, (other.at, end.at), self.inside.given(both)
                ),
                f"The probability of {name} satisfies the backward equation, and is 0 and 1 at the ends.",
            )
        chance = _cases((share, both), (sp.S.One, end.traps), (sp.S.Zero, sp.true))
        if not fixes:
            return chance, None
        rest = _cases((self._share(other, end), both), (sp.S.One, other.traps), (sp.S.Zero, sp.true))
        return rest if dies else None, chance

    def _share(self, end: End, other: End) -> sp.Expr:
        """The probability of `end`, where both ends hold the process."""
        x = self.x
        if self.scale is not None:
            scale = self.scale.as_independent(x, as_Add=False)[1]
            here, there = value_at(scale, x, end.at), value_at(scale, x, other.at)
            if here is not None and there is not None:
                sign = -1 if (here - there).as_coeff_Add()[0] < 0 or (here == 0 and end is self.low) else 1
                return tidy((sign * (scale - there)) / (sign * (here - there)), [x])
        stretch = (x, other.at) if end is self.low else (other.at, x)
        return self._integral(self.slope, *stretch) / self._integral(self.slope, *self.interval)

    def _stationary(self) -> sp.Expr | None:
        board, x, low, high = self.board, self.x, self.low, self.high
        exists = self.facts.simplify(sp.And(low.is_light, high.is_light))
        if exists is sp.false:
            if low.traps is sp.false and high.traps is sp.false:
                board.say("The density without flux has infinite mass, so there is no stationary density.")
            else:
                board.say("There is no stationary density between the ends.")
            return None
        speed = shape(self.potential, self.variance, x, self.inside) if self.closed else None
        formula = sp.exp(self.potential) / self.variance if speed is None else speed.formula()
        density = None if speed is None else normalised(speed, x, self.interval)
        if density is None:
            density = formula / self._integral(formula, *self.interval)
        p = call(self.names.density, x)
        board.say(
            "The flux of probability vanishes for a density proportional to {}. Its mass is finite, so the "
            "stationary density is",
            over(1, times(self.names.variance(x), call(self.s, x))),
        )
        board.show(eq(p, density))
        board.assume(exists, "as otherwise the mass is not finite")
        condition = [exists] * (exists is not sp.true)
        words = f"{'If {}, the' if condition else 'The'} diffusion has the stationary density"
        board.conclude(words, *condition, show=[eq(p, density)])
        if self.closed:
            region = self.inside.given(exists)
            unscaled = formula if density.has(sp.Integral) else density
            board.check(
                has_no_flux(unscaled, x, self.drift, self.variance, region),
                "The stationary density carries no flux at random points.",
            )
            if not density.has(sp.Integral):
                board.check(has_mass_one(density, x, self.interval, region), "By quadrature, its mass is 1.")
        return density


def _cases(*cases: tuple[sp.Expr, Boolean]) -> sp.Expr:
    return sp.Piecewise(*(case for case in cases if case[1] is not sp.false))
