"""Whether a model's assumptions agree with one another, and which equalities are left unused."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._errors import DeriveError, describe, listing
from derive._model import Model
from derive._numerics.sampling import sample_points
from derive._readers.equalities import stated_equalities, with_equalities, with_function_values
from derive._syntax.printer import formula_text


def verify_assumptions(model: Model) -> None:
    """Raise DeriveError if the assumptions are proved to exclude one another. It names only those that do."""
    culprits = list(model.assumptions)
    if not culprits or not _are_contradictory(model, culprits):
        return
    for condition in model.assumptions:
        others = [other for other in culprits if other != condition]
        if _are_contradictory(model, others):
            culprits = others
    stated = listing(map(formula_text, culprits))
    if len(culprits) == 1:
        problem = f"The assumption {stated} can never hold."
    else:
        problem = f"The assumptions {stated} contradict one another."
    remedy = "Correct or remove one. Parameters are positive unless declared, as in `real s`."
    raise DeriveError(problem, remedy, model._place_of(culprits[-1]))


def _are_contradictory(model: Model, conditions: Sequence[Boolean]) -> bool:
    if next(sample_points([], conditions, count=1), None) is not None:
        return False
    alone = Model(species=model.species, parameters=model.parameters, assumptions=tuple(conditions))
    return Facts().all_of(with_function_values(with_equalities(alone)).assumptions) is sp.false


def unsolved(model: Model) -> Iterator[str]:
    """Yield a warning for each equality that is still among the assumptions once all are put in."""
    alternatives = [c for c in model.assumptions if isinstance(c, sp.Or) and c.has(sp.Eq)]
    for equality in (*stated_equalities(model), *alternatives):
        problem = (
            f"The assumption {formula_text(equality)} is not put into the model, "
            "and a general formula may fail where it holds."
        )
        remedy = "Write one case at a time, as `parameter == formula`."
        if equality.has(*model.species):
            remedy = "For a conserved sum write a `total` line, and for a start an initial value."
        yield describe(problem, remedy, model._place_of(equality))
