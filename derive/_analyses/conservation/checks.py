"""The check of a large network's laws against its reactions, which needs none of its equations."""

from __future__ import annotations

import random
from collections.abc import Sequence

from derive._derivation import Check, checked
from derive._model import Model, Side, Total
from derive._numerics.verify import Outcome
from derive._theory.conservation import linear_weights


def check_totals(model: Model, totals: Sequence[Total]) -> list[Check]:
    """Return the check that no reaction changes a total; none if there are no totals."""
    if not totals:
        return []
    return [checked(_no_reaction_changes(model, totals), "Every reaction leaves each of the sums as it is.")]


def _no_reaction_changes(model: Model, totals: Sequence[Total]) -> Outcome:
    """Test all the laws at once, as one combination of them with large random coefficients."""
    exact = [total for total in totals if total.exact]
    if not exact:
        return None
    species, given_directly = set(model.species), set(model.equations)
    draw = random.Random(1)
    combined = dict.fromkeys(model.species, 0)
    for total in exact:
        coefficient = draw.getrandbits(60)
        for x, weight in linear_weights(total.sum, species).items():
            if not weight.is_Integer or x in given_directly:
                return None
            combined[x] += coefficient * weight.p

    def weighed(side: Side) -> int:
        return sum([combined[x] * count for x, count in side])

    return all(weighed(reaction.reactants) == weighed(reaction.products) for reaction in model.reactions)
