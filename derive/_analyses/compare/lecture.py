"""The comparison as it is told: the formulas side by side, and what moves them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import sympy as sp

from derive._analyses.compare.mechanism import QUANTITIES, Mechanism
from derive._analyses.transfer.checks import is_closed
from derive._derivation import Text, grid, notation, series, text
from derive._derivation.board import Board
from derive._errors import listing
from derive._model import Model
from derive._syntax.size import size

_LONGEST_CELL = 45  # names and numbers
_SIDE_BY_SIDE = 3


def tell(board: Board, models: Sequence[Model], mechanisms: Sequence[Mechanism], omega: sp.Symbol) -> None:
    letters = _letters(board, mechanisms, omega)
    present = [q for q in QUANTITIES if any(getattr(m, q) is not None for m in mechanisms)]
    titles = series(
        text("{} ({})", label, title) for label, title in {m.label: m.title for m in mechanisms}.items()
    )
    board.say("Compare the mechanisms {}.", titles)
    shared = {
        p.name: p
        for a, b in combinations(models, 2)
        for p in a.parameters
        if any(p.name == q.name for q in b.parameters)
    }
    if forms := [
        m for m in {m.label: m for m in mechanisms}.values() if m._logistic and m._logistic.form != "logistic"
    ]:
        kinds = series(text("{} in {}", m._logistic.form, m.label) for m in forms if m._logistic)
        board.say("The form to which {} and {} belong is {}.", letters["r"], letters["K"], kinds)
    if shared:
        board.say(
            "Each has its own {}: a shared name implies no shared value or meaning.", series(shared.values())
        )
    _show_formulas(board, mechanisms, {q: letters[q] for q in present}, titles)
    _show_effects(board, mechanisms, {q: letters[q] for q in present})


def _show_formulas(
    board: Board, mechanisms: Sequence[Mechanism], letters: Mapping[str, sp.Expr], titles: Text
) -> None:
    for start in range(0, len(mechanisms), _SIDE_BY_SIDE):
        part = mechanisms[start : start + _SIDE_BY_SIDE]
        header = ("", *(_heading(m) for m in part))
        rows = [(letters[q], *(_cell(getattr(m, q), m) for m in part)) for q in letters]
        board.table(header, rows)
        board.conclude(
            "Further," if start else "The mechanisms {} give:",
            *[titles] * (not start),
            table=grid(header, rows),
        )


def _show_effects(board: Board, mechanisms: Sequence[Mechanism], letters: Mapping[str, sp.Expr]) -> None:
    for m in mechanisms:
        known = [q for q in letters if any(getattr(effect, q) for effect in m.effects.values())]
        if not known:
            continue
        board.say("In {}, as one parameter grows and the others stay fixed:", _heading(m))
        board.table(
            ("Parameter", *(letters[q] for q in known)),
            [(_described(p, m._model), *(getattr(e, q) for q in known)) for p, e in m.effects.items()],
        )
    if any("depends" in vars(e).values() for m in mechanisms for e in m.effects.values()):
        board.say('"Depends" means that no one direction is proved for all values of the parameters.')
    for quantity in [q for q in letters if q in ("max_gain", "cutoff")] or letters:
        sentences = [said for m in mechanisms if (said := _sentence(m, quantity, letters[quantity]))]
        if sentences:
            board.say(" ".join(["{}"] * len(sentences)), *sentences)
            board.conclude(" ".join(["{}"] * len(sentences)), *sentences)


def _letters(board: Board, mechanisms: Sequence[Mechanism], omega: sp.Symbol) -> dict[str, sp.Expr]:
    def constant(name: str, meaning: str) -> sp.Symbol:
        """A model's own r or K is no obstacle where it is that very constant."""
        if all(str(getattr(m, name)) == name for m in mechanisms if name in m._model):
            return sp.Symbol(name)
        return board.symbol(f"{name}_eff", meaning=meaning)

    stem = omega.name.partition("_")[0]
    return {
        "r": constant("r", "intrinsic rate of increase"),
        "K": constant("K", "carrying capacity"),
        "max_gain": board.symbol("G_m", "G_max", meaning="maximum gain"),
        "cutoff": board.symbol(f"{stem}_c", f"{stem}_cut", meaning="cutoff frequency"),
        "phase": notation.operator(
            "arg", notation.call(board.symbol("T", "H", meaning="transfer function"), omega)
        ),
    }


def _heading(m: Mechanism) -> Text:
    return text("{}", m.label) if m.input is None else text("{}, from {} to {}", m.label, m.input, m.species)


def _cell(formula: sp.Expr | None, m: Mechanism) -> Any:
    if formula is None:
        return "none"
    if size(formula) > _LONGEST_CELL:
        return "see above"
    general = is_closed(formula) and (m._transfer is None or m._transfer.symbolic)
    return formula if general else text("{} at the default values", formula)


def _described(parameter: sp.Symbol, model: Model) -> Text:
    captions = dict.fromkeys(r.caption or r.label for r in model.reactions if r.constant == parameter)
    said = listing(caption for caption in captions if caption)
    return text("{} ({})", parameter, said) if said else text("{}", parameter)


def _sentence(m: Mechanism, quantity: str, letter: sp.Expr) -> Text:
    moves = [
        text(f"{word} with {{}}", series(_described(p, m._model) for p in group))
        for word in ("rises", "falls")
        if (group := [p for p, effect in m.effects.items() if getattr(effect, quantity) == word])
    ]
    several = m._transfer is not None and (len(m._transfer.responses) > 1 or len(m._trends.variables) > 1)
    where = _heading(m) if several else m.label
    return (
        text(f"In {{}}, {{}} {', and '.join(['{}'] * len(moves))}.", where, letter, *moves) if moves else ()
    )
