"""Looks over a finished model for what is contradictory."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from derive._errors import DeriveError, Place, describe
from derive._model import Model, Shifted, default_values, net_change
from derive._numerics.evaluate import holds
from derive._readers.rxn.builder import RxnBuilder
from derive._syntax.printer import formula_text


def verify(model: Model, builder: RxnBuilder, source: str) -> None:
    """Raise DeriveError at the first statement that contradicts the others, or that lacks one."""
    _verify_kind(builder, source)
    _verify_equations(model, builder)
    _verify_draws(model)
    _verify_updates(model, builder)
    _verify_aliases(model, builder)


def _verify_kind(builder: RxnBuilder, source: str) -> None:
    if builder.kind is not None:
        return
    for word in ("survival", "fecundity"):
        if word in builder.scope.shorthands:
            statement = builder.scope.shorthands[word].statement
            raise statement.error(
                "A life table has two functions of age.", "Give both survival(a) and fecundity(a)."
            )
    remedy = "Start with a line such as `X -> 2 X @ b` or `dx/dt = r*x`."
    raise DeriveError("The model has no reaction and no equation.", remedy, Place(source))


def _verify_equations(model: Model, builder: RxnBuilder) -> None:
    """No reaction may change a species that has an equation."""
    if not model.equations:
        return
    for reaction in model.reactions:
        for species in net_change(reaction):
            if species in model.equations:
                problem = (
                    f"{species} has this equation, and the reaction on line {reaction.line} changes it too."
                )
                remedy = f"Write the equation as a reaction: `0 <-> {species} @ rate = ...`."
                raise builder.given[f"The rule for {species}"].error(problem, remedy)


def _verify_draws(model: Model) -> None:
    for parameter, law in model.random.items():
        if model.kind not in ("chain", "branching"):
            remedy = f"In continuous time, write `noise {parameter}: sigma`."
            raise DeriveError("A random parameter needs a model in generations.", remedy, law._place)
    drawn: set[sp.Symbol] = set()
    for draw in model.draws:
        for shifted in sp.Tuple(*draw.law.arguments).atoms(Shifted):
            if shifted.args[1] == 1 and shifted.args[0] not in drawn:
                problem = "This law uses a value of the next generation that is not drawn yet."
                raise DeriveError(
                    problem, "Put the draws in the order in which they happen.", draw.law._place
                )
        drawn.update(draw.targets)


def _verify_updates(model: Model, builder: RxnBuilder) -> None:
    """In generations, each listed species needs a next value."""
    if model.kind not in ("map", "chain"):
        return
    drawn = {x.name for draw in model.draws for x in draw.targets}
    for name, (statement, token) in builder.declared.listed["species"].items():
        if name not in model.updates and name not in drawn:
            raise statement.error(f"{name} has no rule.", f"Add `{name}[t+1] = ...`.", token.start_pos)


def _verify_aliases(model: Model, builder: RxnBuilder) -> None:
    for name, printed in model._printed.items():
        if printed != name and printed in builder.scope.species and printed not in model._printed:
            statement, token = builder.declared.listed["species"][name]
            raise statement.error(f"{printed} is another species.", "Choose another symbol.", token.start_pos)


def contradicted(model: Model, source: str) -> Iterator[str]:
    """Warnings for the assumptions that the model's own values break."""
    values = default_values(model) if model.assumptions else {}
    for condition in model.assumptions:
        if condition.free_symbols <= values.keys() and holds(condition, values) is False:
            problem = f"The values contradict the assumption {formula_text(condition)}."
            yield describe(
                problem, "Derived formulas rest on it, so they may not hold at these values.", Place(source)
            )
