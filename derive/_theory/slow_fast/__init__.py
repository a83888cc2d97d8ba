"""Reduction by a separation of time scales: fast and small parameters, and quasi-steady states.

`reduction` drives it. `change_of_variables` chooses the variables, and `expansion` writes the equations in
powers of ε. `selection` finds the attracting branches among the equilibria of the fast system, each a
`manifold`, and `flow` gives the motion on one. `stages` follows the branch that the `initial_layer` takes the
start to, as far as `basins` or integration tell. `rate_laws` names the rates in the result.
"""

from derive._theory.slow_fast.reduction import Reduction, reduced_system
from derive._theory.slow_fast.slow_model import reduced_model, sudden_shift

__all__ = ["Reduction", "reduced_model", "reduced_system", "sudden_shift"]
