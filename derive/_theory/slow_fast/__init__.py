"""Reduction by a separation of time scales: fast and small parameters, and quasi-steady states."""

from __future__ import annotations

import sympy as sp

from derive._model import Model
from derive._theory.system import System


def reduced_system(model: Model) -> System:
    """Return the slow equations that the model's `fast`, `small` and `keep` lines ask for."""
    from derive._analyses.reduce import reduced_system  # SHIM

    return reduced_system(model)


def sudden_shift(model: Model, parameter: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """Return how far each reduced variable jumps for each unit of a sudden step in a parameter."""
    from derive._analyses.reduce import sudden_shift  # SHIM

    return sudden_shift(model, parameter)


def reduced_model(model: Model) -> Model | None:
    """Return the reduced equations as a model that starts after the initial layer; None if implicit."""
    from derive._analyses.reduce import reduce  # SHIM

    return reduce(model).model
