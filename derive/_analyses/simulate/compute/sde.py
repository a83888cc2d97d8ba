"""Itô equations: the chemical Langevin equation of the reactions, and the noise that the model declares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive._analyses.simulate.compute.request import Array, Request, one_way_if_nonnegative
from derive._analyses.simulate.compute.switches import smooth_intervals
from derive._analyses.simulate.compute.trajectories import NoiseScheme, Trajectories, breakdown
from derive._codegen import compile_model
from derive._codegen.slopes import Slopes
from derive._errors import DeriveError, NotApplicable
from derive._limits import Refusal
from derive._model import Model, symbols_in
from derive._progress import progress
from derive._theory.jump_process import require_propensities
from derive._theory.sde import (
    NoiseSource,
    declared_sources,
    declares_noise,
    noisy_reactions,
    require_totals_kept,
)
from derive._theory.system import full_system

_DEFAULT_RTOL = 0.02  # a step, as a share of the fastest time scale
_STEPS_AT_DEFAULT = 500  # the fewest across a run at that tolerance, however slow the model is
_STEPS_OF_ONE_SIZE = 10  # after which the fastest time scale is estimated anew


def run_sde(request: Request) -> Trajectories:
    """Return random runs of the Itô equation. Raise NotApplicable if the model has no noise."""
    stepper = _Stepper(request)
    times = request.times
    y = np.repeat(stepper.start[:, None], request.options.runs, axis=1)
    states = np.empty((len(y), len(times), request.options.runs))
    switches = [start for start, _ in smooth_intervals(request)]
    time, filled = 0.0, 0
    with progress("Diffusing", request.end) as done:
        for stop in np.union1d(times, switches).data:
            while time < stop:
                y, time = stepper.advance(y, time, stop)
                done(time)
            if stop == times[filled]:
                states[:, filled] = stepper.feasible(y)
                filled += 1
    return Trajectories(states, NoiseScheme())


def require_noise(model: Model) -> None:
    """Raise NotApplicable if the model has no noise, or a noise that its totals rule out."""
    require_totals_kept(model)
    if model.reactions or declares_noise(model):
        return
    remedy = "Add a line such as `noise environmental: sigma`"
    if model.kind != "map":
        remedy += ", or write the model as reactions"
    raise NotApplicable("The model has no source of noise.", f"{remedy}.")


class _DeclaredNoise:
    """The compiled amplitudes of the declared sources: one for each source and each species that it moves."""

    def __init__(self, request: Request, sources: Sequence[NoiseSource]) -> None:
        model = request.model
        row_of = {x: row for row, x in enumerate(model.species)}
        entries = [(index, source, x) for index, source in enumerate(sources) for x in source.direction]
        self.formulas = [source.amplitude(x) for _, source, x in entries]
        self._source_count = len(sources)
        self._sources = np.array([index for index, _, _ in entries], dtype=int)
        self._rows = np.array([row_of[x] for _, _, x in entries], dtype=int)

        variables = [x for x in symbols_in(*self.formulas) if x in row_of]
        self._variable_rows = [row_of[x] for x in variables]
        self._amplitudes = request.function(self.formulas, [model._time, *variables])
        self._derivatives = request.function(_own_derivatives(sources, variables), [model._time, *variables])

    def add_to(self, noise: Array, time: float, y: Array, rng: np.random.Generator) -> None:
        """Add to `noise`, by species and run, the amplitudes times standard normal numbers."""
        if self._source_count:
            draws = rng.standard_normal((self._source_count, y.shape[1]))
            amplitudes = self._amplitudes(np.full(y.shape[1], time), *y[self._variable_rows])
            np.add.at(noise, self._rows, amplitudes * draws[self._sources])

    def rates_of_change(self, time: float, state: Array) -> Array:
        """Return the rates at which multiplicative noise spreads the species, such as σ² for σ x dW."""
        return self._derivatives(time, *state[self._variable_rows]) ** 2


def _own_derivatives(sources: Sequence[NoiseSource], variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return the derivative of each amplitude by the species that it moves.

    Demographic noise is left out: the derivative of its root at zero says nothing about the step.
    """
    gradient = Slopes(variables)
    derivatives = []
    for source in sources:
        if source.kind != "demographic":
            derivatives += [gradient(source.amplitude(x)).get(x, sp.S.Zero) for x in source.direction]
    return derivatives


class _Stepper:
    """The Euler–Maruyama rule with Heun's correction to the drift, on arrays by species and run."""

    def __init__(self, request: Request) -> None:
        model, options = request.model, request.options
        request.require_no_delays("sde")
        require_propensities(one_way_if_nonnegative(noisy_reactions(model)))
        require_noise(model)
        # The equations of a large network take long to build, and only a `noise` line needs them.
        sources = declared_sources(full_system(model), for_numbers=True) if declares_noise(model) else []
        self.rtol = _DEFAULT_RTOL if options.rtol is None else options.rtol
        if not 0 < self.rtol < 1:
            raise DeriveError(f"rtol cannot be {self.rtol:g}.", "Give a number between 0 and 1.")
        self.end = request.end
        self.rng = np.random.default_rng(options.seed)
        self.code = compile_model(model)
        self.declared = _DeclaredNoise(request, sources)
        self.start, self.p = request.initial_state(self.code, self.declared.formulas)
        self.network = None  # the code that has each reaction's rate, if the reactions make noise
        if noisy_reactions(model):
            request.require_counts(self.start)
            self.network = self.code if hasattr(self.code, "rates") else compile_model(model, tables=True)
        is_nonnegative = np.array([bool(x.is_nonnegative) for x in model.species])
        self.floor = np.where(is_nonnegative & (self.start >= 0), 0, -np.inf)[:, None]

    def feasible(self, y: Array) -> Array:
        """Return the state with 0 for each overshoot of zero. The steps keep that, so that totals hold."""
        return np.maximum(y, self.floor)

    def advance(self, y: Array, time: float, stop: float) -> tuple[Array, float]:
        """Return the state and the time after a few steps of one size, which end at `stop` at the latest."""
        time_scale = min(self.end / _STEPS_AT_DEFAULT / _DEFAULT_RTOL, 1 / self._fastest_rate(time, y))
        longest = time_scale * self.rtol
        if not self.end < Refusal.TIME_STEPS.most * longest:
            raise Refusal.TIME_STEPS.refusal(
                f"At t = {time:.6g} the model changes too fast for a step, as it is stiff or explodes",
                "Stop earlier with --until, or simulate the reduced model.",
            )
        needed = int(np.ceil((stop - time) / longest))
        step = (stop - time) / needed
        just_before_stop = np.nextafter(stop, 0)  # at the stop itself a rate may have switched
        for count in range(min(needed, _STEPS_OF_ONE_SIZE)):
            now = np.float64(time + count * step)
            state = self.feasible(y)
            drift = self.code.rhs(now, state, self.p)
            kick = np.sqrt(step) * self._noise(now, state)
            predicted = self.feasible(y + step * drift + kick)
            drift_ahead = self.code.rhs(min(now + step, just_before_stop), predicted, self.p)
            y = y + step * (drift + drift_ahead) / 2 + kick
            if not np.all(np.isfinite(y)):
                raise breakdown(self.code.SPECIES, y, now)
        return y, stop if needed <= _STEPS_OF_ONE_SIZE else time + _STEPS_OF_ONE_SIZE * step

    def _noise(self, time: float, y: Array) -> Array:
        """Return a draw of the noise over one unit of time."""
        noise = np.zeros_like(y)
        if self.network is not None:
            stoichiometry = self.network.STOICHIOMETRY
            rates = self.network.rates(time, y, self.p)[: stoichiometry.shape[1]]
            noise += stoichiometry @ (np.sqrt(np.abs(rates)) * self.rng.standard_normal(rates.shape))
        self.declared.add_to(noise, time, y, self.rng)
        return noise

    def _fastest_rate(self, time: float, y: Array) -> np.float64:
        """Return the fastest rate of change, from the Jacobian at the mean of the runs and at their extremes.

        Its entries are taken in pairs, as sqrt|J_ij J_ji|, which does not depend on the species' units.
        """
        state, now, fastest = self.feasible(y), np.float64(time), np.float64(0)
        probes = [state.mean(axis=1), state.min(axis=1), state.max(axis=1)]
        for probe in probes[: y.shape[1]]:
            jacobian = self.code.jacobian(now, probe, self.p)
            of_drift = np.sqrt(abs(jacobian * jacobian.T)).sum(axis=1)
            rates = np.append(of_drift, self.declared.rates_of_change(now, probe))
            fastest = max(fastest, np.max(rates[np.isfinite(rates)], initial=0))
        return fastest
