"""The diffusion that a network, a random chain or noisy equations come to, and its long run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._analyses.diffusion.checks.declared import check_declared_noise
from derive._analyses.diffusion.checks.long_run import check_long_run
from derive._analyses.diffusion.checks.scaling import check_chain_orders, check_limits
from derive._analyses.diffusion.compute.branches import ScalingBranch, chain_branch, limit_branch, sde_branch
from derive._analyses.diffusion.compute.declared import declared_sde
from derive._analyses.diffusion.compute.found import find_limits
from derive._analyses.diffusion.compute.given import given_limits
from derive._analyses.diffusion.compute.long_run import LeftOpen, long_run_formulas, long_run_of
from derive._analyses.diffusion.explain.equations import explain_chain, explain_declared_noise
from derive._analyses.diffusion.explain.limit import explain_limits
from derive._derivation import Result, Section, symbols_after
from derive._limits import Refusal
from derive._model import Model
from derive._sections.chain import explain_diffusion_limit
from derive._sections.jump_process import explain_jump_process
from derive._sections.system import explain_system
from derive._theory.chain import diffusion_limit
from derive._theory.diffusion_1d import LongRun
from derive._theory.jump_process import jump_process
from derive._theory.system import after_totals


@dataclass(frozen=True, kw_only=True, eq=False)
class Diffusion(Result, ScalingBranch, command="diffusion"):
    """The first of the `branches`; and for one variable with noise, where it goes in the long run."""

    branches: tuple[ScalingBranch, ...]
    scale_function: sp.Expr | None
    extinction_probability: sp.Expr | None
    fixation_probability: sp.Expr | None
    stationary_density: sp.Expr | None


def diffusion(model: Model) -> Diffusion:
    """Return the diffusion of a network or a chain in the limit, or of equations with declared noise."""
    problem = "The model is too large to derive a diffusion for"
    remedy = "Random runs of a larger model come from `simulate --method sde`."
    Refusal.VARIABLES.require(len(model.species), problem, remedy)
    Refusal.REACTIONS.require(len(model.reactions), problem, remedy)
    if model.kind == "chain":
        return _of_chain(model)
    return _of_network(model) if model.kind == "network" else _of_equations(model)


def _of_network(model: Model) -> Diffusion:
    process = jump_process(model)
    before = explain_jump_process(process)
    symbols = symbols_after(model, [before])
    limits, tried_all = (given_limits(process), True) if model.scales else find_limits(process)
    branches = [limit_branch(limit) for limit in limits]
    fate = long_run_of(branches[0], limits[0].facts, symbols)
    checks = [*check_long_run(fate), *check_limits(limits, branches)]
    return _result(model, explain_limits(limits, tried_all, fate, before, checks, symbols), branches, fate)


def _of_equations(model: Model) -> Diffusion:
    sde = declared_sde(model)
    system = after_totals(model)
    before = explain_system(system)
    symbols = symbols_after(model, [before])
    branch = sde_branch(sde)
    fate = long_run_of(branch, system.facts, symbols)
    checks = [*check_declared_noise(system, branch), *check_long_run(fate)]
    return _result(model, explain_declared_noise(sde, fate, before, checks, symbols), [branch], fate)


def _of_chain(model: Model) -> Diffusion:
    limit = diffusion_limit(model)
    before = explain_diffusion_limit(limit)
    symbols = symbols_after(model, [before])
    branch = chain_branch(limit)
    fate = long_run_of(branch, limit.facts, symbols, limit.interval)
    checks = [*check_long_run(fate), *check_chain_orders(limit, branch)]
    return _result(model, explain_chain(limit, fate, before, checks, symbols), [branch], fate)


def _result(
    model: Model,
    sections: tuple[Section, ...],
    branches: Sequence[ScalingBranch],
    fate: LongRun | LeftOpen | None,
) -> Diffusion:
    return Diffusion(
        _subject=model,
        _sections=sections,
        branches=tuple(branches),
        **vars(branches[0]),
        **long_run_formulas(fate)._asdict(),
    )
