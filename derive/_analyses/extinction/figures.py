"""The quasi-stationary distribution of a population that will die out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from derive._derivation import text
from derive._derivation.figures import Curve, Figure, Panel
from derive._errors import NotApplicable
from derive._sections.figures.values import required_values

if TYPE_CHECKING:
    from derive._analyses.extinction import Extinction

_VISIBLE = 1e-4  # of the highest probability


def quasi_stationary(result: Extinction) -> Figure:
    """Return the distribution as bars, up to the last count that would be visible."""
    required_values(result._subject, result._subject.parameters)
    if not result.quasi_stationary:
        raise NotApplicable("There is no quasi-stationary distribution at the default values.")
    chances = {int(n): float(chance) for n, chance in result.quasi_stationary.items()}
    least = _VISIBLE * max(chances.values())
    last = max(n for n, chance in chances.items() if chance >= least)
    sizes = [n for n in sorted(chances) if n <= last]
    curve = Curve(sizes, [chances[n] for n in sizes], style="bars")
    panel = Panel(text("{}", result.species), text("probability"), (curve,))
    return Figure(
        "quasi-stationary", text("The quasi-stationary distribution at the default values."), (panel,)
    )
