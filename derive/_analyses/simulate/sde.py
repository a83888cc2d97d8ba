"""Itô equations: the chemical Langevin equation of the reactions, and the noise that the model declares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from derive._analyses.simulate.setup import Array, Request, breakdown, may_run_backwards
from derive._analyses.simulate.switches import pieces
from derive._codegen import compile_model
from derive._codegen.slopes import Slopes
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable
from derive._model import Model, right_hand_sides, symbols_in
from derive._progress import progress

_RTOL = 0.02  # a step, as a share of the fastest time scale
_STEPS_AT_RTOL = 500  # the fewest steps across a run
_REVIEW = 10  # steps after which that scale is estimated anew
_MOST_STEPS = 1e9


@dataclass(frozen=True)
class Source:
    """One Wiener process, and the standard deviation that it gives each species."""

    amplitudes: dict[sp.Symbol, sp.Expr]
    smooth: bool = True  # False for a root, whose slope at zero says nothing about the step


def per_capita_variances(model: Model) -> list[tuple[sp.Expr, int]]:
    """The declared noise in growth: each standard deviation, and the power of N in the variance of N."""
    declared = [(model.environmental_noise, 2), (model.demographic_noise, 1)]
    found = [(deviation, power) for deviation, power in declared if deviation is not None]
    if found and model.totals:
        raise NotApplicable(
            "Noise in the growth of each species would break the model's totals.",
            "Put the noise on a parameter, as in `noise b: sigma`, or simulate the reduced model.",
        )
    return found


def _declared(model: Model) -> list[Source]:
    sources = [
        Source({x: deviation * x ** sp.Rational(power, 2)}, smooth=power == 2)
        for deviation, power in per_capita_variances(model)
        for x in model.species
    ]
    slopes = Slopes(list(model.noise))
    for parameter, deviation in model.noise.items():
        gains = {x: slopes(rule).get(parameter) for x, rule in right_hand_sides(model).items()}
        sources.append(Source({x: deviation * gain for x, gain in gains.items() if gain is not None}))
    return sources


def diffuse(request: Request, board: Board) -> Array:
    equation = _Equation(request)
    times, y = request.times, np.repeat(equation.start[:, None], request.runs, axis=1)
    states = np.empty((len(y), len(times), request.runs))
    stops = np.unique([*times, *(start for start, _ in pieces(request))]).tolist()
    time, filled = 0.0, 0
    with progress("Diffusing", request.end) as done:
        for stop in stops:
            while time < stop:
                y, time = equation.advance(y, time, stop)
                done(time)
            if stop == times[filled]:
                states[:, filled] = equation.feasible(y)
                filled += 1
    _describe(board, equation)
    return states


def _describe(board: Board, equation: _Equation) -> None:
    model = board.model
    board.say("The Itô equation is stepped by the Euler–Maruyama rule, with Heun's correction to the drift.")
    if equation.langevin:
        board.say("Each reaction adds noise whose variance is its rate.")
        board.assume(None, "the species are counts, and large")
    elif model.reactions:
        board.say("The declared demographic noise stands in for that of the reactions.")
    if len(model.species) > 1 and per_capita_variances(model):
        board.assume(None, "the noise in growth is independent between species")
    if model.noise:
        board.assume(None, "the equations respond linearly to the noise on a parameter")


class _Equation:
    def __init__(self, request: Request) -> None:
        model = request.model
        request.without_delays("sde")
        self.request, self.rng = request, np.random.default_rng(request.seed)
        self.langevin = bool(model.reactions) and model.demographic_noise is None
        self._verify_reactions()
        sources = _declared(model)
        if not sources and not self.langevin:
            raise NotApplicable(
                "The model has no source of noise.",
                "Add a line such as `noise environmental: sigma`, or write the model as reactions.",
            )
        self.share = _RTOL if request.rtol is None else request.rtol
        if not 0 < self.share < 1:
            raise DeriveError(f"rtol cannot be {self.share:g}.", "Give a number between 0 and 1.")
        self.code = compile_model(model)
        self.network = self.code if hasattr(self.code, "rates") else compile_model(model, tables=True)
        amplitudes = [amplitude for source in sources for amplitude in source.amplitudes.values()]
        self.start, self.p = request.start(self.code, amplitudes)
        if self.langevin:
            request.in_counts(self.start)
        self.floor = np.array(
            [
                [0 if x.is_nonnegative and v >= 0 else -np.inf]
                for x, v in zip(model.species, self.start, strict=True)
            ]
        )

        place = {x: row for row, x in enumerate(model.species)}
        entries = [(place[x], k) for k, source in enumerate(sources) for x in source.amplitudes]
        self.rows, self.sources = np.array(entries, dtype=int).reshape(-1, 2).T
        self.count = len(sources)
        variables = [x for x in symbols_in(*amplitudes) if x in place]
        self.variables = [place[x] for x in variables]
        self.amplitudes = request.function(amplitudes, [model._time, *variables])
        slopes = Slopes(variables)
        own = [
            slopes(a).get(x, sp.S.Zero)
            for source in sources
            if source.smooth
            for x, a in source.amplitudes.items()
        ]
        self.stiffness = request.function(own, [model._time, *variables])

    def _verify_reactions(self) -> None:
        for number, reaction in enumerate(self.request.model.reactions if self.langevin else (), 1):
            if may_run_backwards(reaction):
                raise NotApplicable(
                    f"Reaction {number} has one net rate, which does not say how much noise it makes.",
                    "Give both, as in `A <-> B @ rate = kf*A, kr*B`.",
                )

    def feasible(self, y: Array) -> Array:
        """A step may overshoot zero. The overshoot is kept, so that totals hold, but it acts as zero."""
        return np.maximum(y, self.floor)

    def advance(self, y: Array, time: float, stop: float) -> tuple[Array, float]:
        """A few steps of one size, which end at `stop` at the latest."""
        longest = min(self.request.end / _STEPS_AT_RTOL / _RTOL, 1 / self._speed(time, y)) * self.share
        if not self.request.end < _MOST_STEPS * longest:
            raise NotApplicable(
                f"At t = {time:.6g} the model changes too fast for a step: it is stiff, or it explodes.",
                "Stop earlier with --until, or simulate the reduced model.",
            )
        needed = int(np.ceil((stop - time) / longest))
        step, last = (stop - time) / needed, np.nextafter(stop, 0)
        for count in range(min(needed, _REVIEW)):
            now = np.float64(time + count * step)
            state = self.feasible(y)
            drift, kick = self.code.rhs(now, state, self.p), np.sqrt(step) * self._noise(now, state)
            ahead = self.code.rhs(min(now + step, last), self.feasible(y + step * drift + kick), self.p)
            y = y + step * (drift + ahead) / 2 + kick
            if not np.all(np.isfinite(y)):
                raise breakdown(self.code.SPECIES, y, now)
        return y, stop if needed <= _REVIEW else time + _REVIEW * step

    def _noise(self, time: float, y: Array) -> Array:
        kick = np.zeros_like(y)
        if self.langevin:
            changes = self.network.STOICHIOMETRY
            rates = self.network.rates(time, y, self.p)[: changes.shape[1]]
            kick += changes @ (np.sqrt(np.abs(rates)) * self.rng.standard_normal(rates.shape))
        if self.count:
            draws = self.rng.standard_normal((self.count, y.shape[1]))
            amplitudes = self.amplitudes(np.full(y.shape[1], time), *y[self.variables])
            np.add.at(kick, self.rows, amplitudes * draws[self.sources])
        return kick

    def _speed(self, time: float, y: Array) -> np.float64:
        """The fastest rate of change, from the Jacobian at the mean of the runs and at their extremes.

        Its entries are taken in pairs, as sqrt|J_ij J_ji|, which does not depend on the species' units.
        """
        state, now, speed = self.feasible(y), np.float64(time), np.float64(0)
        for probe in [state.mean(axis=1), state.min(axis=1), state.max(axis=1)][: y.shape[1]]:
            matrix = self.code.jacobian(now, probe, self.p)
            pairs = np.sqrt(abs(matrix * matrix.T)).sum(axis=1)
            rates = np.append(pairs, self.stiffness(now, *probe[self.variables]) ** 2)
            speed = max(speed, np.max(rates[np.isfinite(rates)], initial=0))
        return speed
