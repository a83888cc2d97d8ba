"""The species that only pile up, and the equations that remain without them."""

from __future__ import annotations

from derive._derivation import Derivation, checked, joined
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import symbols_in
from derive._numerics.verify import Outcome, all_agree
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.conservation import linear_weights
from derive._theory.sinks import Accumulation
from derive._theory.system import System


def explain_accumulation(system: System, step: Accumulation, before: Derivation) -> Derivation:
    """Return the sections that lead to `system` by `step`, given those that lead to `step.before`."""
    claim = "No other equation holds these species, and at random points they change by their inflow alone."
    check = checked(only_pile_up(system, step), claim)
    board = Board(system.model, "What only piles up", after=[before], checks=[check])
    species = [x for sink in step.sinks for x in sink.species]
    names = joined(species) if len(species) <= Shown.TABLE else f"{len(species)} species"
    verb, pronoun = ("piles", "it") if len(species) == 1 else ("pile", "them")
    board.say(
        f"By {{}}, {{}} only {verb} up: nothing is lost from {pronoun}, and no other species depends on "
        f"{pronoun}. The whole model is at rest only where that inflow stops, but the other species can "
        "settle while it goes on.",
        before.shown,
        names,
    )
    shown = before.shown
    if sum(map(size, system.equations.values())) <= Shown.EQUATIONS:
        board.say("What follows concerns them alone, with")
        shown = board.show(*equation_lines(system.model, system.equations))
    else:
        board.say("What follows concerns them alone.")
    board.conclude(f"{{}} only {verb} up, so the steady states are those of the other species.", names)
    return board.derivation(shown)


def only_pile_up(system: System, step: Accumulation) -> Outcome:
    """Return whether the rest is free of the sinks, and the change of each amount is its inflow."""
    before = step.before
    left_out = {x for sink in step.sinks for x in sink.species}
    if not left_out.isdisjoint(symbols_in(*system.equations.values(), *system.eliminated.values())):
        return False
    pairs = []
    for sink in step.sinks:
        weights = linear_weights(sink.amount, left_out)
        change = sum(weight * before.equations[x] for x, weight in weights.items())
        pairs.append((change, sink.amount + sink.inflow if before.is_map else sink.inflow))
    return all_agree(pairs, count=2)
