"""The steps by which the structure of a block decides its stability."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy as sp

from derive._algebra.simplify import simplify
from derive._derivation import Text, eq, joined, notation, text
from derive._limits import Shown
from derive._sections.equilibria.criteria import explain_proofs
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria.loop_gains import Loop
from derive._theory.equilibria.structure import (
    ClosedCompartments,
    ComplexBalance,
    Depletion,
    Dominance,
    Metzler,
    NegativeLoop,
    SignPattern,
    Structure,
    below_resonance,
    secant_bound,
)

_LINES = {
    "columns": "column",
    "rows": "row",
    "weighted rows": "row, once each column is multiplied by its coordinate",
}


class StructureSteps:
    """Writes what each theorem says of a block."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.board = page.board
        self.dynamics = page.dynamics

    @cached_property
    def _gain(self) -> sp.Symbol:
        return self.board.symbols.new("G", "Gamma", "G_L", meaning="gain of a feedback loop")

    def explain(self, structure: Structure) -> None:
        if structure.premises:
            positive = (sp.Gt(self.page.starred(gap), 0, evaluate=False) for gap in structure.premises)
            self.board.say("By the steady-state equations, {}.", joined(positive))
        match structure:
            case ComplexBalance():
                self.board.say(
                    "The network follows mass action, is weakly reversible and has deficiency zero. By the "
                    "deficiency-zero theorem, its positive equilibrium is stable within its class."
                )
            case Dominance():
                self._dominance(structure)
            case Depletion():
                self._depletion(structure)
            case ClosedCompartments():
                self.board.say(
                    "With {} put back, {} is that of closed compartments: no entry off its diagonal is "
                    "negative, and their total is kept. Just one set of them has no way out, so every root "
                    "but that of the total is stable.",
                    structure.eliminated,
                    self._subject(structure),
                )
            case SignPattern():
                self.board.say(
                    "In {}, the links come in pairs of opposite sign that form a tree, and no "
                    "diagonal entry is positive. So a weighted sum of the squared deviations never rises. "
                    "The damping of {} reaches every variable, so by LaSalle's principle all its roots are "
                    "stable.",
                    self._subject(structure),
                    joined(structure.damped),
                )
            case Metzler():
                self._metzler(structure)
            case NegativeLoop():
                self._negative_loop(structure)

    def _subject(self, structure: Structure) -> Text:
        if len(structure.variables) == len(self.dynamics.variables):
            return text("the Jacobian")
        return text("the block of {}", joined(structure.variables))

    def _whatever_the_delays(self) -> str:
        return ", whatever the delays" if self.dynamics.has_lags and not self.dynamics.is_map else ""

    def _say_margins(self, margins: Sequence[sp.Expr]) -> None:
        if sum(map(size, margins)) <= Shown.LONG_FORMULA:
            shown = [self.page.starred(simplify(margin)) for margin in margins]
            if sum(map(size, shown)) <= Shown.SUMMARY:
                self.board.say(
                    "The margins are {}." if len(shown) > 1 else "The margin is {}.", joined(shown)
                )

    def _dominance(self, structure: Dominance) -> None:
        line = _LINES[structure.sums]
        if self.dynamics.is_map:
            words = f"In {{}}, the moduli of the entries add up to 1 at most in each {line}"
        else:
            words = (
                f"In {{}}, the negative diagonal entry outweighs the others, or equals them, in each {line}"
            )
        self.board.say(words + ".", self._subject(structure))
        self._say_margins(structure.margins)
        self.board.say(
            "It is irreducible and one margin is positive, so by diagonal dominance all its roots are "
            f"stable{self._whatever_the_delays()}."
        )

    def _depletion(self, structure: Depletion) -> None:
        pools = joined(structure.pools)
        self.board.say(
            "In {}, hold {} fixed. By the steady-state equations, each other variable then loses at least "
            "what it gains when all are raised in proportion, so their loop gain is 1 at most.",
            self._subject(structure),
            pools,
        )
        self._say_margins(structure.margins)
        self.board.say(
            "They deplete {}, which for a root that is not stable makes those gains smaller in modulus, or "
            f"adds to the losses. So there is no such root{self._whatever_the_delays()}.",
            pools,
        )

    def _metzler(self, structure: Metzler) -> None:
        board, elimination = self.board, structure.elimination
        if self.dynamics.is_map:
            form = "has no negative entry"
        elif self.dynamics.has_lags:
            form = "has no negative entry but on its present diagonal"
        else:
            form = "has no negative entry off its diagonal"
        lead = (
            text("With the sign of {} changed,", joined(structure.flipped))
            if structure.flipped
            else text("Here")
        )
        board.say(
            f"{{}} {{}} {form}. So its dominant root is real, and is stable exactly when the loops gain "
            f"less than they lose{self._whatever_the_delays()}.",
            lead,
            self._subject(structure),
        )
        if elimination.sources and sum(map(size, elimination.sources)) <= Shown.SUMMARY:
            sources = joined(map(self.page.starred, elimination.sources))
            board.say("The new gains, {}, form a matrix of rank one.", sources)
        for number, (loop, criterion) in enumerate(
            zip(elimination.loops, structure.criteria, strict=True), 1
        ):
            name = self._gain if len(elimination.loops) == 1 else notation.sub(self._gain, number)
            gap = self._loop(loop, name, is_first=number == 1)
            explain_proofs(self.page, [(gap, criterion.proof)] if criterion.proof else [])

    def _loop(self, loop: Loop, name: sp.Expr, is_first: bool) -> sp.Expr:
        """Show the gain of one loop, and return a name for what must be positive."""
        if loop.through is None:
            routes = text("the routes from those gains back to them")
        else:
            routes = text("the routes from {} back to itself", loop.through)
        lead = "Summed over {}" if is_first else "Where that loop decays, and summed over {}"
        if size(loop.decays) > Shown.LONG_FORMULA:
            self.board.say(lead + ", the gain is too long to show.", routes)
        elif loop.ratio is None:
            self.board.say(lead + ", that is", routes)
            self.board.show(eq(self.page.starred(loop.decays)))
            return notation.words("the difference")
        else:
            self.board.say(lead + ", with each step divided by its rate of loss, the gain is", routes)
            self.board.show(eq(name, self.page.starred(loop.ratio)))
        return notation.terms(1, -name)

    def _negative_loop(self, structure: NegativeLoop) -> None:
        board, count, gain = self.board, len(structure.variables), self._gain
        board.say(
            f"Here {{}} is one loop of negative feedback, of {count} steps. The product of its links, over "
            "that of its decay rates, is the gain",
            self._subject(structure),
        )
        board.show(eq(gain, self.page.starred(structure.gain)))
        if structure.proof is not None:
            bound = secant_bound(count)
            board.say("By the secant condition it is stable if {}.", sp.Lt(gain, bound, evaluate=False))
            explain_proofs(self.page, [(notation.terms(bound, -gain), structure.proof)])
            board.say("That bound always holds here.")
            return
        sides = below_resonance(gain, structure.rates, count)
        board.say(
            "As the decay rates repeat, the phase of the loop gives the first pair of roots to cross. It is "
            "stable exactly when {}.",
            self.page.starred(sp.Lt(*sides, evaluate=False)),
        )
