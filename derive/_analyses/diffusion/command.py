"""The command: the diffusion that a network, a random chain or noisy equations come to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._analyses.diffusion import steps
from derive._analyses.diffusion.boundaries import Interval
from derive._analyses.diffusion.conditions import as_conditions
from derive._analyses.diffusion.declared import (
    covariance_of,
    declared_noises,
    has_noise_lines,
    responses_match,
)
from derive._analyses.diffusion.equations import fokker_planck, ito
from derive._analyses.diffusion.limit import Limit, moments_converge
from derive._analyses.diffusion.moments import Moments
from derive._analyses.diffusion.one_dimension import LongRun, describe
from derive._analyses.diffusion.scalings import found_limits, given_limits
from derive._analyses.master import jump_process
from derive._derivation import Result, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table
from derive._numerics.verify import all_passed
from derive._sections.model import equation_lines
from derive._theory.system import after_totals

_MOST_SPECIES = 40
_MOST_REACTIONS = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """One scaling with its limit. A species' symbol stands for its scaled variable."""

    lowest_order: Table[int]
    series: Table[sp.Expr]  # with the conditions built in
    conditions: tuple[sp.Expr, ...]  # each must vanish
    drift: Table[sp.Expr]
    variance: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Diffusion(Result, Branch, command="diffusion"):
    """The first of the `branches`; and for one variable with noise, where it goes in the long run."""

    branches: tuple[Branch, ...]
    scale_function: sp.Expr | None
    extinction_probability: sp.Expr | None
    fixation_probability: sp.Expr | None
    stationary_density: sp.Expr | None


def diffusion(model: Model) -> Diffusion:
    if len(model.species) > _MOST_SPECIES or len(model.reactions) > _MOST_REACTIONS:
        raise TooLarge(
            f"A diffusion is derived for up to {_MOST_SPECIES} species and {_MOST_REACTIONS} reactions.",
            "Random runs of a larger model come from `simulate --method sde`.",
        )
    if model.kind == "chain":
        return _of_chain(model)
    return _of_network(model) if model.kind == "network" else _of_equations(model)


def _of_network(model: Model) -> Diffusion:
    process = jump_process(model)
    limits, is_complete = (given_limits(process), True) if model.scales else found_limits(process)
    limit = limits[0]
    board = Board(model, "The diffusion limit", after=[process])
    names = Moments(board, process.variables)
    steps.state_moments(board, limit.general)
    steps.derive_limit(board, limit)
    scaled = steps.series_lines(limit, limit.scaling)
    if limit.noises:
        board.say(
            "Each higher moment has a further factor {}, and vanishes as {}. So the limit is a diffusion, "
            "with the drift and the variance",
            *(limit.general.step, notation.tends(limit.general.step, 0)),
            apart=True,
        )
        shown = board.show(*names.lines(limit.drift, limit.covariance))
        board.conclude("The counts have a diffusion limit if the parameters scale as", show=scaled)
        board.conclude("Its drift and variance are", show=shown.equations)
        fokker_planck(board, limit.drift, limit.covariance, names)
        ito(board, limit.drift, limit.noises, names)
    else:
        board.say("No jump is then fast enough to leave a variance, so the limit has no noise:")
        board.show(*equation_lines(model, limit.drift))
        if len(process.variables) == 1 and process.eliminated and not model.scales:
            board.say(
                "Scaling {} in place of {} can give another limit: a total eliminates its last species.",
                *(series(process.eliminated, "or"), *process.variables),
            )
        how = "Under the given scaling" if model.scales else "With many individuals"
        board.conclude(f"{how} the limit of the jump process has no noise.")
    branches = [_branch(each) for each in limits]
    long_run = _long_run(board, names, branches[0], limit.facts)
    steps.other_branches(board, limits, names)
    if not is_complete:
        board.say("So many parameters share terms that only their likeliest orders were tried.")
    if has_noise_lines(model):
        board.say("The declared noise is not part of this limit, which has the noise of the jumps alone.")
    verdicts = [moments_converge(each, each.drift, each.covariance) for each in limits]
    board.check(
        all_passed(verdicts),
        "With the series put into the exact rates, the jump moments close in on the limit as {} shrinks.",
        limit.general.step,
    )
    return _result(board, branches, long_run)


def _branch(limit: Limit) -> Branch:
    return _with_moments(
        limit.drift,
        limit.covariance,
        lowest_order=Table(steps.lowest_orders(limit)),
        series=Table(limit.scaling.series),
        conditions=tuple(map(tidy, as_conditions(limit.solution))),
    )


def _with_moments(drift: Table[sp.Expr], covariance: Table[Table[sp.Expr]], **scaling: Any) -> Branch:
    unscaled: dict[str, Any] = {"lowest_order": Table(), "series": Table(), "conditions": ()}
    variance = Table((x, covariance[x][x]) for x in drift)
    return Branch(drift=drift, variance=variance, covariance=covariance, **unscaled | scaling)


def _of_equations(model: Model) -> Diffusion:
    if not has_noise_lines(model):
        raise NotApplicable(
            "Differential equations have no noise of their own, and no jumps to scale.",
            "Write the model as reactions, or add a line such as `noise environmental: sigma`.",
        )
    system = after_totals(model)
    board = Board(model, "The diffusion", after=[system])
    if model.fast or model.small:
        board.say("The deterministic reduction is not used here.")
    noises = declared_noises(board, system)
    if not noises:
        raise NotApplicable("The declared noise enters no equation.")
    branch = _with_moments(system.equations, covariance_of(noises, system.variables))
    names = Moments(board, system.variables)
    board.say("The drift and the variance per unit of time are")
    board.show(*names.lines(branch.drift, branch.covariance))
    fokker_planck(board, branch.drift, branch.covariance, names)
    board.conclude("With its noise, the model is", show=ito(board, branch.drift, noises, names))
    board.check(
        responses_match(system, branch.covariance),
        "At random points, the covariance equals that of the responses to small shifts.",
    )
    return _result(board, [branch], _long_run(board, names, branch, system.facts))


def _of_chain(model: Model) -> Diffusion:
    from derive._analyses.chain import diffusion_limit

    limit = diffusion_limit(model)
    orders = Table(
        (p, int(order) if order == int(order) else order) for p, order in limit.lowest_order.items()
    )
    branch = _with_moments(limit.drift, limit.covariance, lowest_order=orders, series=limit.series)
    if all(variance == 0 for variance in branch.variance.values()):
        nothing = LongRun()._asdict()
        return Diffusion(
            _subject=model, _sections=limit._sections, branches=(branch,), **_fields(branch), **nothing
        )
    board = Board(model, "The equations of the diffusion", after=[limit])
    variables = list(limit.drift)
    names = Moments(board, variables)
    fokker_planck(board, limit.drift, limit.covariance, names)
    apart = all(x == y for x, y in names.entries(limit.covariance))
    noises = [({x: sp.S.One}, variance) for x, variance in branch.variance.items() if variance != 0]
    ito(board, limit.drift, noises if apart else None, names)
    return _result(
        board, [branch], _long_run(board, names, branch, limit.facts, limit.interval[variables[0]])
    )


def _long_run(
    board: Board, names: Moments, branch: Branch, facts: Facts, interval: Interval | None = None
) -> LongRun:
    if len(branch.drift) != 1:
        return LongRun()
    (x,) = branch.drift
    return describe(board, names, x, branch.drift[x], branch.variance[x], facts, interval)


def _fields(record: Branch) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _result(board: Board, branches: Iterable[Branch], long_run: LongRun) -> Diffusion:
    every = tuple(branches)
    return board.result(Diffusion, branches=every, **_fields(every[0]), **long_run._asdict())
