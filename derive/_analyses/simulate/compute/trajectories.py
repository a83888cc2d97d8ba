"""What every method ends in: the states of its runs and the scheme that it used, or else a breakdown."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from derive._analyses.simulate.compute.request import Array
from derive._errors import NotApplicable

StateAtTime = Callable[[float], Array]


@dataclass(frozen=True)
class OdeScheme:
    """The solver that got to the end, and its tolerances."""

    solver: str
    rtol: float
    atol: float
    looks_back: bool  # to times before the start


@dataclass(frozen=True)
class JumpScheme:
    """Gillespie's direct method."""

    is_thinned: bool


@dataclass(frozen=True)
class NoiseScheme:
    """The Euler–Maruyama rule with Heun's correction."""


@dataclass(frozen=True)
class GenerationScheme:
    """One step for each generation."""

    is_random: bool
    looks_back: bool  # to generations before the start


NumericalScheme = OdeScheme | JumpScheme | NoiseScheme | GenerationScheme


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The runs of a request."""

    states: Array  # by row of the generated code's state, by time and by run
    scheme: NumericalScheme
    between_times: StateAtTime | None = None  # the solution at any time, where a delayed output needs it


def breakdown(names: Sequence[str], state: Array, time: float) -> NotApplicable:
    """Return the error for a state that has left the finite numbers. It names the first such row."""
    row = int(np.argmin(np.isfinite(state).reshape(len(state), -1).all(axis=1)))
    if np.any(np.isinf(state[row])):
        problem = f"{names[row]} grows without bound by t = {time:.6g}."
        return NotApplicable(problem, "Stop earlier with --until, or change the values with --set.")
    return NotApplicable(
        f"The change of {names[row]} has no value at t = {time:.6g}.",
        "Look for a division by a value of 0, or the logarithm or root of a negative number. "
        f"An initial value that is not given is 0; one is set as in --set {names[row]}=1.",
    )
