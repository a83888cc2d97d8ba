"""Exact jumps by Gillespie's direct method, with thinning where the rates depend on time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from math import inf

import numpy as np

from derive._analyses.simulate.compute.request import EXACT_INTEGERS, Array, Request, one_way_if_nonnegative
from derive._analyses.simulate.compute.switches import smooth_intervals
from derive._analyses.simulate.compute.trajectories import JumpScheme, Trajectories
from derive._codegen import compile_model
from derive._errors import NotApplicable, listing
from derive._model import changed, net_change
from derive._progress import progress
from derive._theory.jump_process import reaction_text, require_jump_process

# Up to so many runs and reactions, a loop in plain Python beats arrays. The two draw their numbers in
# different orders, so a change here changes the runs that a seed gives.
_SCALAR_RUNS, _SCALAR_REACTIONS = 8, 100
_BATCH = 1024  # random numbers that this loop draws at once
_WINDOWS = 500  # across a run, in each of which a rate that depends on time is bounded from samples
_SAMPLED_AT = (0, 0.37, 0.71, 1)  # shares of a window; uneven, so as not to fall in step with a period
_MARGIN = 1.5  # of the bound over the largest sample
_CLOCK_TICKS = EXACT_INTEGERS / 1000  # events in a run at which a waiting time keeps only three digits
_WHOLE = 1e-9  # by which rounding may move an initial count


def run_ssa(request: Request) -> Trajectories:
    """Return random runs of the jump process. Raise NotApplicable if the model defines none."""
    network = _CountedNetwork(request)
    runs, is_thinned = request.options.runs, request.depends_on_time
    states = np.empty((len(network.start), len(request.times), runs))
    rng = np.random.default_rng(request.options.seed)
    with progress("Jumping", 1) as done:
        if runs <= _SCALAR_RUNS and len(request.model.reactions) <= _SCALAR_REACTIONS and not is_thinned:
            for run in range(runs):
                for share in _fill_one_run(states[..., run], network, rng):
                    done((run + share) / runs)
        else:
            _Ensemble(network, rng).fill(states, done)
    return Trajectories(states, JumpScheme(is_thinned))


class _CountedNetwork:
    """The compiled propensities, the changes and the initial counts, and the errors that a run can meet."""

    def __init__(self, request: Request) -> None:
        model = request.model
        if model.equations or not model.reactions:
            raise NotApplicable(
                "Differential equations have no jumps.", "Write the model as reactions, or use --method ode."
            )
        request.require_no_delays("ssa")
        require_jump_process(changed(model, reactions=one_way_if_nonnegative(model.reactions)))
        self.request = request
        self.code = compile_model(model)
        start, self.p = request.initial_state(self.code)
        request.require_counts(start)
        self.is_nonnegative = np.array([bool(x.is_nonnegative) for x in model.species])
        self.start = self._whole_counts(start)
        rows = {x: row for row, x in enumerate(model.species)}
        self.changes = [[(rows[x], int(step)) for x, step in net_change(r).items()] for r in model.reactions]

    def _whole_counts(self, start: Array) -> Array:
        counts = np.rint(start)
        is_no_count = (np.abs(start - counts) > _WHOLE) | (self.is_nonnegative & (start < 0))
        names = [self.request.model.species[row].name for row in np.flatnonzero(is_no_count)]
        if names:
            raise NotApplicable(
                f"Jumps need whole counts, and the initial value of {listing(names)} is none.",
                f"Use --set {names[0]}=100, or --method sde.",
            )
        return counts

    def require_resolvable(self, total_rate: float, time: float) -> None:
        """Raise NotApplicable if events come so fast that the clock, a float, would hardly move."""
        if total_rate * max(time, self.request.end - time) > _CLOCK_TICKS:
            raise NotApplicable(
                f"At t = {time:.6g} reactions fire {total_rate:.3g} times in a unit of time, too often to "
                "follow.",
                "Stop earlier with --until, start from smaller counts, or use --method sde.",
            )

    def improper_rate(self, rates: Array, times: Array) -> NotApplicable:
        """Return the error for the first of these rates, by reaction and run, that is no propensity."""
        index, run = np.argwhere(~((rates >= 0) & (rates.cumsum(axis=0) < inf)))[0]
        return NotApplicable(
            f"At t = {times[run]:.6g} the rate of {self._named(index)} is {rates[index, run]:.6g}.",
            "A propensity must be a finite number that is not negative; max(0, ...) cuts one off.",
        )

    def negative_count(self, index: int, row: int) -> NotApplicable:
        """Return the error for a reaction that has taken more of a species than there was."""
        name = self.code.SPECIES[row]
        return NotApplicable(
            f"The count of {name} is made negative by {self._named(index)}.",
            f"Give it a rate that is 0 when too few {name} are left.",
        )

    def _named(self, index: int) -> str:
        return f"reaction {index + 1} ({reaction_text(self.request.model.reactions[index])})"


def _fill_one_run(states: Array, network: _CountedNetwork, rng: np.random.Generator) -> Iterator[float]:
    """Fill the states of one run, by species and time. Now and then yield the share that is done.

    This is the inner loop of most random runs, so it keeps to local names and Python's own numbers.
    """
    times = np.append(network.request.times, inf).data
    propensities, p, changes = network.code.propensities, network.p, _guarded_changes(network)
    n, time, filled = network.start.copy(), 0.0, 0
    for event, (wait, choice) in enumerate(_draws(rng)):
        rates = propensities(n, p).tolist()
        cumulative = list(accumulate(rates))
        total = cumulative[-1]
        if not (min(rates) >= 0 and total < inf):
            raise network.improper_rate(np.array(rates)[:, None], np.array([time]))
        time += wait / total if total else inf
        while times[filled] < time:
            states[:, filled] = n
            filled += 1
        if filled == len(times) - 1:
            return
        fired = min(bisect_right(cumulative, choice * total), len(rates) - 1)
        for row, step, may_overdraw in changes[fired]:
            n[row] += step
            if may_overdraw and n[row] < 0:
                raise network.negative_count(fired, row)
        if event % _BATCH == 0:
            network.require_resolvable(total, time)
            yield time / times[-2]


def _guarded_changes(network: _CountedNetwork) -> list[list[tuple[int, int, bool]]]:
    """Return each reaction's rows and steps, and whether the step lowers a count that cannot be negative."""
    is_nonnegative = network.is_nonnegative.tolist()
    return [
        [(row, step, step < 0 and is_nonnegative[row]) for row, step in change] for change in network.changes
    ]


def _draws(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Yield, for each event, an exponential number for its time and a uniform one for its reaction."""
    while True:
        yield from zip(rng.standard_exponential(_BATCH).tolist(), rng.random(_BATCH).tolist(), strict=True)


class _Ensemble:
    """All runs as the columns of arrays. Each that is still going jumps once a round, on its own clock."""

    def __init__(self, network: _CountedNetwork, rng: np.random.Generator) -> None:
        self.network, self.request, self.rng = network, network.request, rng
        # The row and the step of each reaction's first change, of its second, and so on. One more
        # reaction, which changes nothing, stands for a proposal that is rejected.
        width = max(1, *map(len, network.changes))
        padded = [change + [(0, 0)] * (width - len(change)) for change in (*network.changes, [])]
        self.rows, self.steps = np.array(padded).T
        self.edges = self._window_edges() if self.request.depends_on_time else None

    def _window_edges(self) -> Array:
        switches = [start for start, _ in smooth_intervals(self.request)]
        return np.unique([*np.linspace(0, self.request.end, _WINDOWS + 1), *switches, inf])

    def fill(self, states: Array, done: Callable[[float], None]) -> None:
        """Fill the states, by species, time and run."""
        request, runs = self.request, self.request.options.runs
        times = np.append(request.times, inf)
        going: Array = np.arange(runs)  # the run in each column of the arrays below
        n = np.repeat(self.network.start[:, None], runs, axis=1)
        clock: Array = np.zeros(runs)
        filled: Array = np.zeros(runs, dtype=int)
        while True:
            cumulative, bound, clock = self._next_events(n, clock)
            while len(passed := np.flatnonzero(times[filled] < clock)):
                states[:, filled[passed], going[passed]] = n[:, passed]
                filled[passed] += 1
            fired = (cumulative <= self.rng.random(len(going)) * bound).sum(axis=0)
            is_going = filled < len(request.times)
            if not is_going.all():
                if not is_going.any():
                    return
                going, clock, filled = going[is_going], clock[is_going], filled[is_going]
                fired, bound, n = fired[is_going], bound[is_going], n[:, is_going]
            self._fire(n, fired)
            self.network.require_resolvable(bound.max(), clock[bound.argmax()])
            done(clock.min() / request.end if request.end else 1)

    def _fire(self, n: Array, fired: Array) -> None:
        """Change the counts of each run by the reaction that has fired in it."""
        columns = np.arange(len(fired))
        for k in range(len(self.rows)):
            n[self.rows[k, fired], columns] += self.steps[k, fired]
        if n.min() < 0:
            overdrawn = np.argwhere((n < 0) & self.network.is_nonnegative[:, None])
            if len(overdrawn):
                row, column = overdrawn[0]
                raise self.network.negative_count(fired[column], row)

    def _rates(self, n: Array, clock: Array) -> Array:
        network = self.network
        if self.edges is None:
            rates = network.code.propensities(n, network.p)
        else:
            rates = network.code.propensities(n, network.p, clock)
        if not (rates.min() >= 0 and rates.max() < inf):
            raise network.improper_rate(rates, clock)
        return rates

    def _next_events(self, n: Array, clock: Array) -> tuple[Array, Array, Array]:
        """Return for each run the cumulative rates at its next event, the rate of events, and their time."""
        if self.edges is not None:
            return self._next_proposals(n, clock, self.edges)
        cumulative = self._rates(n, clock).cumsum(axis=0)
        return cumulative, cumulative[-1], clock + self._waits(cumulative[-1])

    def _waits(self, rate: Array) -> Array:
        # Adding 0 turns a rate of -0.0 into 0.0, whose waiting time is infinite with the right sign.
        return self.rng.standard_exponential(len(rate)) / (rate + 0.0)

    def _next_proposals(self, n: Array, clock: Array, edges: Array) -> tuple[Array, Array, Array]:
        """Return `_next_events` for thinning. At the edge of its window a run stops without firing."""
        edge = edges[np.searchsorted(edges, clock, "right")]
        last = np.maximum(clock, np.minimum(np.nextafter(edge, 0), self.request.end))
        totals = [self._rates(n, clock + share * (last - clock)).sum(axis=0) for share in _SAMPLED_AT]
        bound = _MARGIN * np.max(totals, axis=0)
        proposal = clock + self._waits(bound)
        is_inside = proposal <= last
        cumulative = np.where(
            is_inside, self._rates(n, np.where(is_inside, proposal, last)).cumsum(axis=0), 0
        )
        if np.any(cumulative[-1] > bound):
            time = clock[np.argmax(cumulative[-1] - bound)]
            raise NotApplicable(
                f"Near t = {time:.6g} a rate changes too fast in time to be bounded.",
                "Run a shorter time with --until.",
            )
        return cumulative, bound, np.where(is_inside, proposal, edge)
