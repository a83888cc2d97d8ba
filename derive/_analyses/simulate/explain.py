"""How a simulation was made, and its first and last values."""

from __future__ import annotations

from itertools import islice

import numpy as np

from derive._analyses.simulate.compute import Simulation
from derive._analyses.simulate.compute.trajectories import JumpScheme, NoiseScheme, OdeScheme
from derive._derivation import Section, grid
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import Model
from derive._theory.sde import declares_growth_noise, declares_noise, noisy_reactions

_CONSTANT_HISTORY = "before the start, each species is constant at its initial value"


def explain_simulation(model: Model, simulation: Simulation) -> tuple[Section, ...]:
    """Return the one section of a simulation."""
    board = Board(model, "Simulation")
    if model.fast or model.small:
        board.say("The full model is run, without the reduction that it asks for.")
    scheme = simulation.scheme
    if isinstance(scheme, OdeScheme):
        board.say(
            "The equations are integrated by {}, with relative tolerance {} and absolute tolerance {}.",
            *(scheme.solver, f"{scheme.rtol:g}", f"{scheme.atol:g}"),
        )
        if scheme.looks_back:
            board.assume(None, _CONSTANT_HISTORY)
    elif isinstance(scheme, JumpScheme):
        _describe_jumps(board, scheme)
    elif isinstance(scheme, NoiseScheme):
        _describe_noise(board)
    else:
        if scheme.is_random:
            board.say("Each generation is drawn from the laws.")
        else:
            board.say("The rule is applied again and again.")
        if scheme.looks_back:
            board.assume(None, _CONSTANT_HISTORY)
    _summarise(board, simulation)
    return board.sections()


def _describe_jumps(board: Board, scheme: JumpScheme) -> None:
    board.say("The species are counts, and each reaction fires at its propensity, by Gillespie's method.")
    if scheme.is_thinned:
        board.say("As the rates depend on time, events are proposed at a higher rate and then thinned.")
    if declares_noise(board.model):
        board.say("The declared noise is left out: it belongs to the method sde.")


def _describe_noise(board: Board) -> None:
    model = board.model
    board.say("The Itô equation is stepped by the Euler–Maruyama rule, with Heun's correction to the drift.")
    if noisy_reactions(model):
        board.say("Each reaction adds noise whose variance is its rate.")
        board.assume(None, "the species are counts, and large")
    elif model.reactions:
        board.say("The declared demographic noise stands in for that of the reactions.")
    if len(model.species) > 1 and declares_growth_noise(model):
        board.assume(None, "the noise in growth is independent between species")
    if model.noise:
        board.assume(None, "the equations respond linearly to the noise on a parameter")


def _summarise(board: Board, simulation: Simulation) -> None:
    times, columns = simulation.times, simulation.columns
    header = ("", f"{board.model._time} = {times[0]:g}", f"{board.model._time} = {times[-1]:g}")
    rows = []
    for name, column in islice(columns.items(), Shown.TABLE):
        rows.append((name, f"{np.mean(column[0]):.6g}", f"{np.mean(column[-1]):.6g}"))
    if simulation.runs == 1:
        words = "The first and last values are"
    else:
        words = "The first and last means over the runs are"
    if len(rows) < len(columns):
        words += f", for {len(rows)} of {len(columns)} columns"
    table = grid(header, rows)
    board.say(words)
    board.add(table)
    board.conclude(words, table=table)
