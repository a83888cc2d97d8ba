"""How a model's working equations were reached."""

from __future__ import annotations

from derive._derivation import Derivation
from derive._model import cached
from derive._sections.accumulation import explain_accumulation
from derive._sections.conservation import explain_elimination
from derive._sections.model import explain_equations
from derive._sections.reduction import explain_reduction
from derive._theory.sinks import Accumulation
from derive._theory.slow_fast import Reduction
from derive._theory.system import Elimination, System


@cached
def explain_system(system: System) -> Derivation:
    """Return the checked sections that lead to a system from `_theory.system` or `_theory.working`."""
    step = system.origin
    if isinstance(step, Elimination):
        return explain_elimination(system, step, explain_system(step.before))
    if isinstance(step, Reduction):
        return explain_reduction(system, step, explain_system(step.change.before))
    if isinstance(step, Accumulation):
        return explain_accumulation(system, step, explain_system(step.before))
    assert step is None, "a system of another origin has a section of its own"
    return explain_equations(system.model)
