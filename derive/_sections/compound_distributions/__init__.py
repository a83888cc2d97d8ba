"""How the laws of successive draws are stated, and a check of their moments by simulation."""

from derive._sections.compound_distributions.checks import matches_random_draws
from derive._sections.compound_distributions.laws import law_lines, state_requirements, variance_of

__all__ = ["law_lines", "matches_random_draws", "state_requirements", "variance_of"]
