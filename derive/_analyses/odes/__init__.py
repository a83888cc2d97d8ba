"""The differential equations of a model. The theory computes them, and a shared section explains them."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._derivation import Result
from derive._model import Model, Table
from derive._sections.system import explain_system
from derive._theory.system import full_system


@dataclass(frozen=True, kw_only=True, eq=False)
class Odes(Result, command="odes"):
    """`odes` holds dx/dt of every species, before any total or reduction eliminates one."""

    odes: Table[sp.Expr]


def odes(model: Model) -> Odes:
    """Return the right-hand side for each species, with no total used and no reduction."""
    system = full_system(model)
    return Odes(_subject=model, _sections=explain_system(system)._sections, odes=system.equations)
