"""The checked sections on a random chain: the model, the moments of one step, and the diffusion limit."""

from derive._sections.chain.limit import explain_diffusion_limit
from derive._sections.chain.step import explain_chain_rules, explain_step_moments, total_text

__all__ = ["explain_chain_rules", "explain_diffusion_limit", "explain_step_moments", "total_text"]
