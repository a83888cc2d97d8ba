"""Exact jumps by Gillespie's direct method, with thinning where the rates depend on time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from math import inf

import numpy as np
import sympy as sp

from derive._analyses.simulate.setup import Array, Request, may_run_backwards
from derive._analyses.simulate.switches import pieces
from derive._codegen import compile_model
from derive._derivation.board import Board
from derive._errors import NotApplicable, listing
from derive._model import net_change
from derive._progress import progress
from derive._syntax.printer import side_text

_FEW_RUNS = 8  # up to this, a loop in plain Python beats arrays
_MOST_LISTED = 100  # reactions in such a loop
_BATCH = 1024
_WINDOWS = 500  # across a run, in each of which a rate that depends on time is bounded from samples
_MARGIN = 1.5
_LARGEST_COUNT = 2.0**53


def jump(request: Request, board: Board) -> Array:
    process = _Process(request)
    states = np.empty((len(process.start), len(request.times), request.runs))
    with progress("Jumping", 1) as done:
        if request.runs <= _FEW_RUNS and not process.timed and len(request.model.reactions) <= _MOST_LISTED:
            for run in range(request.runs):
                for share in process.one_run(states[..., run]):
                    done((run + share) / request.runs)
        else:
            process.all_runs(states, done)
    board.say("The species are counts, and each reaction fires at its propensity, by Gillespie's method.")
    if process.timed:
        board.say("As the rates depend on time, events are proposed at a higher rate and then thinned.")
    model = request.model
    if model.noise or model.environmental_noise is not None or model.demographic_noise is not None:
        board.say("The declared noise is left out: it belongs to the method sde.")
    return states


def _verify_jumps(request: Request) -> None:
    model = request.model
    if model.equations or not model.reactions:
        raise NotApplicable(
            "Differential equations have no jumps.", "Write the model as reactions, or use --method ode."
        )
    request.without_delays("ssa")
    if inexact := [total for total in model.totals if not total.exact]:
        raise NotApplicable(
            f"The total that eliminates {inexact[0].last} is constant only on average.",
            "Remove its `total` line for random runs.",
        )
    for number, reaction in enumerate(model.reactions, 1):
        if may_run_backwards(reaction):
            raise NotApplicable(
                f"Reaction {number} has one net rate, which does not say how often each direction fires.",
                "Give both, as in `A <-> B @ rate = kf*A, kr*B`.",
            )
        if any(not isinstance(count, int | sp.Integer) for count in net_change(reaction).values()):
            raise NotApplicable(
                f"Reaction {number} changes a count by a fraction.", "Use whole numbers, or --method sde."
            )


class _Process:
    def __init__(self, request: Request) -> None:
        _verify_jumps(request)
        model = request.model
        self.request, self.code = request, compile_model(model)
        start, self.p = request.start(self.code)
        request.in_counts(start)
        self.start = np.rint(start)
        self.counted = np.array([bool(x.is_nonnegative) for x in model.species])
        odd = (np.abs(start - self.start) > 1e-9) | (self.counted & (start < 0))
        if names := [x.name for x, bad in zip(model.species, odd, strict=True) if bad]:
            raise NotApplicable(
                f"Jumps need whole counts, and the initial value of {listing(names)} is none.",
                f"Use --set {names[0]}=100, or --method sde.",
            )
        self.timed = any(rule.has(model._time) for rule in request.rules)
        self.rng = np.random.default_rng(request.seed)
        place = {x: row for row, x in enumerate(model.species)}
        self.changes = [[(place[x], int(n)) for x, n in net_change(r).items()] for r in model.reactions]

    def one_run(self, states: Array) -> Iterator[float]:
        """Fills the states of one run, and now and then yields the share that is done."""
        times, propensities, p = [*self.request.times.tolist(), inf], self.code.propensities, self.p
        n, counted, time, filled = self.start.copy(), self.counted.tolist(), 0.0, 0
        for count, (wait, choice) in enumerate(self._draws()):
            rates = propensities(n, p).tolist()
            sums = list(accumulate(rates))
            if not (min(rates) >= 0 and sums[-1] < inf):
                self._verify_rates(np.array(rates)[:, None], np.array([time]))
            time += wait / sums[-1] if sums[-1] else inf
            while times[filled] < time:
                states[:, filled] = n
                filled += 1
            if filled == len(times) - 1:
                return
            fired = min(bisect_right(sums, choice * sums[-1]), len(sums) - 1)
            for row, change in self.changes[fired]:
                n[row] += change
                if change < 0 and n[row] < 0 and counted[row]:
                    raise self._overdrawn(fired, row)
            if count % _BATCH == 0:
                self._verify_pace(sums[-1], time)
                yield time / times[-2]

    def _draws(self) -> Iterator[tuple[float, float]]:
        while True:
            yield from zip(
                self.rng.standard_exponential(_BATCH).tolist(), self.rng.random(_BATCH).tolist(), strict=True
            )

    def all_runs(self, states: Array, done: Callable[[float], None]) -> None:
        """The runs that are still going each make one jump at a time, on their own clocks."""
        request, rng = self.request, self.rng
        times = np.append(request.times, inf)
        rows, sizes = self._padded_changes()
        edges = self._edges() if self.timed else None
        going: Array = np.arange(request.runs)
        n = np.repeat(self.start[:, None], request.runs, axis=1)
        clock: Array = np.zeros(request.runs)
        filled: Array = np.zeros(request.runs, dtype=int)
        while len(going):
            if edges is None:
                sums = self._rates(n, clock).cumsum(axis=0)
                bound = sums[-1]
                clock = clock + rng.standard_exponential(len(going)) / (bound + 0.0)
            else:
                sums, bound, clock = self._proposed(n, clock, edges)
            while len(passed := np.flatnonzero(times[filled] < clock)):
                states[:, filled[passed], going[passed]] = n[:, passed]
                filled[passed] += 1
            fired = (sums <= rng.random(len(going)) * bound).sum(axis=0)  # past the last reaction: none
            running = filled < len(request.times)
            if not running.all():
                going, clock, filled, fired, bound = (
                    a[running] for a in (going, clock, filled, fired, bound)
                )
                n = n[:, running]
            for column in range(len(rows)):
                n[rows[column, fired], np.arange(len(going))] += sizes[column, fired]
            if len(going):
                if n.min() < 0 and len(short := np.argwhere((n < 0) & self.counted[:, None])):
                    raise self._overdrawn(fired[short[0, 1]], short[0, 0])
                self._verify_pace(bound.max(), clock[bound.argmax()])
                done(clock.min() / request.end if request.end else 1)

    def _padded_changes(self) -> tuple[Array, Array]:
        """Row and size of each reaction's first change, its second, … A last reaction makes none."""
        width = max(1, *map(len, self.changes))
        table = np.array([change + [(0, 0)] * (width - len(change)) for change in (*self.changes, [])]).T
        return table[0], table[1]

    def _rates(self, n: Array, time: Array) -> Array:
        rates = self.code.propensities(n, self.p, time) if self.timed else self.code.propensities(n, self.p)
        if not (rates.min() >= 0 and rates.max() < inf):
            self._verify_rates(rates, time)
        return rates

    def _edges(self) -> Array:
        switches = [start for start, _ in pieces(self.request)]
        return np.unique([*np.linspace(0, self.request.end, _WINDOWS + 1), *switches, inf])

    def _proposed(self, n: Array, clock: Array, edges: Array) -> tuple[Array, Array, Array]:
        """The next proposal of each run, or else the edge of its window, where nothing fires."""
        edge = edges[np.searchsorted(edges, clock, "right")]
        last = np.maximum(clock, np.minimum(np.nextafter(edge, 0), self.request.end))
        totals = [self._rates(n, clock + share * (last - clock)).sum(axis=0) for share in (0, 0.37, 0.71, 1)]
        bound = _MARGIN * np.max(totals, axis=0)
        proposal = clock + self.rng.standard_exponential(len(clock)) / (bound + 0.0)
        inside = proposal <= last
        sums = self._rates(n, np.where(inside, proposal, last)).cumsum(axis=0) * inside
        if np.any(sums[-1] > bound):
            when = clock[np.argmax(sums[-1] - bound)]
            raise NotApplicable(
                f"Near t = {when:.6g} a rate changes too fast in time to be bounded.",
                "Run a shorter time with --until.",
            )
        return sums, bound, np.where(inside, proposal, edge)

    def _named(self, index: int) -> str:
        reaction = self.request.model.reactions[index]
        return f"reaction {index + 1} ({side_text(reaction.reactants)} -> {side_text(reaction.products)})"

    def _verify_rates(self, rates: Array, time: Array) -> None:
        index, run = np.argwhere(~((rates >= 0) & (rates.cumsum(axis=0) < inf)))[0]
        raise NotApplicable(
            f"At t = {time[run]:.6g} the rate of {self._named(index)} is {rates[index, run]:.6g}.",
            "A propensity must be a finite number that is not negative; max(0, ...) cuts one off.",
        )

    def _verify_pace(self, total: float, time: float) -> None:
        if total * max(time, self.request.end - time) > _LARGEST_COUNT / 1000:
            raise NotApplicable(
                f"At t = {time:.6g} reactions fire {total:.3g} times in a unit of time, too often to follow.",
                "Stop earlier with --until, start from smaller counts, or use --method sde.",
            )

    def _overdrawn(self, index: int, row: int) -> NotApplicable:
        name = self.code.SPECIES[row]
        return NotApplicable(
            f"The count of {name} is made negative by {self._named(index)}.",
            f"Give it a rate that is 0 when too few {name} are left.",
        )
