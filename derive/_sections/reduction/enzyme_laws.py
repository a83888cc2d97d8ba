"""The steps from an enzyme's rate to its law: the coefficients, the constants, and Haldane's relation."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from derive._derivation import Equation, Text, eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.slow_fast.enzyme_forms import (
    BETA,
    INHIBITOR,
    K_EQ,
    ORDERED,
    PRODUCTS,
    RANDOM,
    SUBSTRATES,
    THEORELL_CHANCE,
    A,
    B,
    coef,
    num,
)
from derive._theory.slow_fast.enzyme_laws import EnzymeLaw
from derive._theory.slow_fast.forms import short_constant
from derive._theory.slow_fast.rate_laws import NamedRate
from derive._theory.slow_fast.standard_forms import K_M, V_MAX

Summary = list[tuple[Text, list[Equation]]]


class EnzymeLawWriter:
    """Writes one law. `new_symbol` gives a free name for a wish."""

    def __init__(self, board: Board, law: EnzymeLaw, new_symbol: Callable[[str], sp.Symbol]) -> None:
        self._board, self._law, self._new_symbol = board, law, new_symbol
        self._names = dict(law.ligands)
        for constant, value in law.values.items():
            wish = self._wish(constant)
            self._names[constant] = value if str(value) == wish else new_symbol(wish)

    def _wish(self, constant: sp.Symbol) -> str:
        """Return K_ATP for K_A, if ATP has the role of A."""
        for role, ligand in self._law.ligands.items():
            if constant.name in (f"K_{role.name}", f"K_i{role.name}"):
                return constant.name[:-1] + ligand.name.replace("_", "")
        return constant.name

    def write(self, subject: str, rate: NamedRate, with_steps: bool) -> Summary:
        """Show the law. Return sentences and their equations for a summary."""
        board, law, names = self._board, self._law, self._names
        formula = law.form.formula.xreplace(names)
        constants = [eq(names[constant], value) for constant, value in law.values.items() if constant != K_EQ]
        constants = [equation for equation in constants if len(equation.sides) > 1]
        if with_steps:
            self._state_coefficients(subject)
            board.say("In them it has the form of {},", self._phrase())
            board.show(eq(formula))
            self._state_mechanism()
        else:
            board.say(f"{subject} has the form of {{}},", self._phrase())
            board.show(eq(rate.term.rate, formula))
            board.say("with")
            board.show(*constants)
        summary = [(text("One rate has the form of {},", self._phrase()), [eq(formula)])]
        summary.append((text("with"), constants))
        if law.form.haldane is not None:
            return [*summary, self._state_haldane(law.form.haldane)]
        if with_steps and V_MAX not in law.values:
            summary.append(self._state_apparent(rate))
        return summary

    def _phrase(self) -> Text:
        law = self._law
        kind = law.kind.replace("Michaelis-Menten", "Michaelis–Menten").replace("-Chance", "–Chance")
        substrates = joined(law.ligands[role] for role in SUBSTRATES if role in law.ligands)
        if INHIBITOR in law.ligands:
            return text(f"{kind} by {{}}, with the substrate {{}}", law.ligands[INHIBITOR], substrates)
        if "inhibition" in kind:
            return text(f"{kind} by {{}}", substrates)
        kind, _, addition = kind.partition(" with ")
        words = f"the {kind} law" + (f" with {addition}," if addition else "")
        if not law.is_reversible:
            return text(f"{words} in {{}}", substrates)
        products = joined(law.ligands[role] for role in PRODUCTS if role in law.ligands)
        return text(f"{words} from {{}} to {{}}", substrates, products)

    def _state_coefficients(self, subject: str) -> None:
        """Show the rate by powers of its ligands, and each constant as a ratio of its coefficients."""
        board, law = self._board, self._law
        letters, sides = {}, {num: sp.S.Zero, coef: sp.S.Zero}
        for coefficient in sorted(law.coefficients, key=self._rank):
            powers = coefficient.args[0]
            is_above = coefficient.func == num
            letters[coefficient] = self._new_symbol(f"{'n' if is_above else 'c'}_{self._index(powers)}")
            sign = -1 if is_above and powers.has(*PRODUCTS) else 1
            sides[coefficient.func] += sign * letters[coefficient] * powers.xreplace(law.ligands)
        board.say(f"{subject}, collected by powers of {{}}, is", joined(law.ligands.values()))
        board.show(eq(sides[num] / sides[coef]))
        board.show_definitions({letters[c]: short_constant(law.coefficients[c]) for c in letters}, "with")
        board.say("Its kinetic constants are ratios of these coefficients:")
        ratios = {name: ratio for name, ratio in law.definitions.items() if name != K_EQ}
        board.show(
            *(eq(self._names[k], ratio.xreplace(letters), law.values[k]) for k, ratio in ratios.items())
        )

    def _rank(self, coefficient: sp.Expr) -> tuple[bool, int, list[int]]:
        """Return a key for the order of textbooks: the numerator, and then the lowest powers."""
        powers = coefficient.args[0].as_powers_dict()
        exponents = [powers[role] for role in self._law.ligands]
        return coefficient.func != num, sum(exponents), [-n for n in exponents]

    def _index(self, powers: sp.Expr) -> str:
        exponents = powers.as_powers_dict()
        return (
            "".join(x.name.replace("_", "") * exponents[role] for role, x in self._law.ligands.items()) or "0"
        )

    def _state_mechanism(self) -> None:
        """Say what tells this law from others of the same form."""
        board, law = self._board, self._law
        if BETA in law.values:
            words = "The enzyme that has bound {} works at {} times the full rate, so it is activated if {}."
            board.say(words, law.ligands[INHIBITOR], self._names[BETA], sp.Gt(self._names[BETA], 1))
        if law.kind not in (ORDERED, RANDOM, THEORELL_CHANCE):
            return
        first, second = law.ligands[A], law.ligands[B]
        opening = "Ordered and random binding share this form. Here the quasi-equilibrium has"
        if law.kind == RANDOM:
            board.say(f"{opening} a complex with {{}} alone, and one with {{}} alone.", first, second)
            return
        board.say(f"{opening} a complex with {{}} alone but none with {{}} alone.", first, second)
        if law.kind == THEORELL_CHANCE:
            board.say("The step that takes up {} also sets a product free.", second)

    def _state_haldane(self, haldane: sp.Expr) -> tuple[Text, list[Equation]]:
        law = self._law
        ratio = sp.Mul(*(x if role in PRODUCTS else 1 / x for role, x in law.ligands.items()))
        relation = eq(self._names[K_EQ], haldane.xreplace(self._names), law.values[K_EQ])
        at_rest = notation.equals(ratio, self._names[K_EQ])
        self._board.say("The rate vanishes where {}, which gives the Haldane relation", at_rest)
        self._board.show(relation)
        return text("The Haldane relation is"), [relation]

    def _state_apparent(self, rate: NamedRate) -> tuple[Text, list[Equation]]:
        """Show the Michaelis–Menten constants that are seen when one ligand is varied."""
        law, (reading,) = self._law, rate.readings
        x = reading.law.variable
        above, below = law.form.above.xreplace(self._names), law.form.below.xreplace(self._names)
        slope = below.diff(x)
        in_constants = {V_MAX: above / (x * slope), K_M: below.xreplace({x: sp.S.Zero}) / slope}
        lines = []
        for constant, formula in in_constants.items():
            value = reading.values[constant]
            sides = (formula, value) if size(value) <= Shown.LINE else (formula,)
            lines.append(eq(self._new_symbol(constant.name), *sides))
        sentence = text("In {} alone it is the Michaelis–Menten law, with the apparent constants", x)
        self._board.say("{}", sentence)
        self._board.show(*lines)
        return sentence, lines
