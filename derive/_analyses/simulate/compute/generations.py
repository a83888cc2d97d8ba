"""Maps and chains, generation by generation."""

from __future__ import annotations

import numpy as np

from derive._analyses.simulate.compute.request import EXACT_INTEGERS, Array, Request
from derive._analyses.simulate.compute.trajectories import GenerationScheme, Trajectories, breakdown
from derive._codegen import compile_model
from derive._errors import NotApplicable
from derive._progress import progress


def run_generations(request: Request) -> Trajectories:
    """Return the orbit of a map, or random runs of a chain."""
    model, runs = request.model, request.options.runs
    code = compile_model(model)
    start, p = request.initial_state(code)
    is_random = model.kind == "chain"
    arguments = (p, np.random.default_rng(request.options.seed)) if is_random else (p,)
    y = np.repeat(start[:, None], runs, axis=1) if runs > 1 else start
    states = np.empty((len(start), len(request.times), runs))
    generation = 0
    with progress("Stepping", request.end) as done:
        for index, stop in enumerate(request.times.data):
            while generation < stop:
                try:
                    y = code.step(np.float64(generation), y, *arguments)
                except ValueError as reason:
                    raise _failed_draw(reason, y, generation) from None
                generation += 1
                if not np.isfinite(y).all():
                    raise breakdown(code.SPECIES, y, generation)
                done(generation)
            states[:, index] = y.reshape(len(y), -1)
    # A lag gives the state a row for each earlier generation.
    return Trajectories(states, GenerationScheme(is_random, looks_back=len(start) > len(model.species)))


def _failed_draw(reason: ValueError, y: Array, generation: int) -> NotApplicable:
    """Return the error for a law that has refused its arguments. The state tells whether they overflowed."""
    if np.max(np.abs(y)) > EXACT_INTEGERS:
        return NotApplicable(
            f"After generation {generation} the numbers are too large to draw.", "Stop earlier with --until."
        )
    return NotApplicable(
        f"Generation {generation + 1} cannot be drawn, as a law has an impossible argument: {reason}.",
        "Check the values, and change them with --set. An initial value that is not given is 0. If the "
        "numbers have grown too large, stop earlier with --until.",
    )
