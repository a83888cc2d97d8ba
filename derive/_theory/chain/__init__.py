"""A random chain in generations: its rules, the moments of one step, and its diffusion limit."""

from derive._theory.chain.limit import ChainLimit, diffusion_limit
from derive._theory.chain.moments import StepMoments, expected, short_with_totals, step_moments
from derive._theory.chain.rules import ChainRules, chain_rules

__all__ = [
    "ChainLimit",
    "ChainRules",
    "StepMoments",
    "chain_rules",
    "diffusion_limit",
    "expected",
    "short_with_totals",
    "step_moments",
]
