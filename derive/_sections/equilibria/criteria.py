"""The criteria of Routh–Hurwitz or Jury for one factor, and the proofs that some of them always hold."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.parametrisation import SignProof
from derive._algebra.relations import inequality
from derive._algebra.simplify import simplify
from derive._derivation import Text, eq, joined, notation, text
from derive._limits import Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria.spectrum import PolynomialFactor
from derive._theory.stability import stability_criteria

QUARTIC = 4  # the highest degree whose criteria textbooks write out


def explain_criteria(page: Page, factor: PolynomialFactor, names: list[sp.Expr]) -> None:
    """State the criteria in the `names` of the coefficients, and which of them can fail."""
    board = page.board
    authors = "Jury" if page.dynamics.is_map else "Routh–Hurwitz"
    if factor.degree > QUARTIC:
        _explain_long_criteria(page, factor, authors)
        return
    criteria = stability_criteria(names, page.dynamics.is_map)
    gaps = [sp.expand(criterion).as_content_primitive()[1] for criterion in criteria]
    conditions = [inequality(gap, strict=True) for gap in gaps]
    listed = joined(sorted(conditions, key=lambda c: (size(c), str(c))))
    board.say(f"By the {authors} criterion, its roots are stable if {{}}.", listed)
    explain_proofs(page, [(gap, c.proof) for gap, c in zip(gaps, factor.criteria, strict=True) if c.proof])
    outcomes = [criterion.condition for criterion in factor.criteria]
    if sp.false in outcomes:
        board.say("Here {} never holds.", conditions[outcomes.index(sp.false)])
    elif set(outcomes) == {sp.true}:
        is_evident = not any(c.proof and (c.proof.trades or c.proof.needs_squares) for c in factor.criteria)
        board.say("Here that holds." if is_evident else "Thus every criterion holds.")
    elif sp.true in outcomes:
        open_conditions = [
            c for c, outcome in zip(conditions, outcomes, strict=True) if outcome is not sp.true
        ]
        board.say("Here only {} can fail.", joined(open_conditions))


def _explain_long_criteria(page: Page, factor: PolynomialFactor, authors: str) -> None:
    page.board.say(
        f"The {authors} criterion asks that {len(factor.criteria)} of their polynomials be positive."
    )
    proved = [(number, c.proof) for number, c in enumerate(factor.criteria, 1) if c.proof]
    explain_proofs(page, [(notation.words(f"number {number}"), proof) for number, proof in proved])


def explain_proofs(page: Page, proofs: Sequence[tuple[sp.Expr, SignProof]]) -> None:
    """Show the trades after which each of some formulas has one sign. Say nothing where that is evident."""
    board = page.board
    needed = [(formula, proof) for formula, proof in proofs if proof.trades or proof.needs_squares]
    trades = list(dict.fromkeys(trade for _, proof in needed for trade in proof.trades))
    if sum(size(sp.Tuple(*trade)) for trade in trades) > Shown.EQUATIONS:
        board.say("The steady-state equations give some parameters as sums of positive terms.")
    elif trades:
        board.say("The steady-state equations give")
        board.show(*(eq(*(page.starred(simplify(side)) for side in trade)) for trade in trades))
    if not needed:
        return
    signs = joined(_by_its_terms(formula, proof) for formula, proof in needed)
    lead = "With these put in" if trades else "Multiplied out"
    quantities = list(dict.fromkeys(quantity for _, proof in needed for quantity in proof.quantities))
    if quantities and sum(map(size, quantities)) <= Shown.FORMULA:
        board.say(
            f"{lead}, and in terms of the positive {{}}, {{}}.", joined(map(page.starred, quantities)), signs
        )
    else:
        board.say(f"{lead}, {{}}.", signs)


def _by_its_terms(formula: sp.Expr, proof: SignProof) -> Text:
    sign = "positive" if proof.sign > 0 else "negative"
    if proof.needs_squares:
        return text(f"the {proof.terms} terms of {{}} group into squares and {sign} terms", formula)
    if proof.terms == 1:
        return text(f"{{}} is a single {sign} term", formula)
    return text(f"{{}} is a sum of {proof.terms} {sign} terms", formula)
