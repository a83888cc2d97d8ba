"""The comparison as it is told: the formulas side by side, and what moves them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, groupby

import sympy as sp

from derive._analyses.compare.compute import QUANTITIES, Mechanism, MechanismColumn, Study, title_of
from derive._derivation import Check, Section, Text, grid, joined, notation, sections_of, text
from derive._derivation.board import Board
from derive._errors import listing
from derive._limits import Shown
from derive._model import Model
from derive._numerics.evaluate import float_value
from derive._sections.figures.gallery import overlays
from derive._sections.figures.subject import Subject
from derive._syntax.size import size
from derive._theory.symbols import Standard, Symbols

Letters = Mapping[str, sp.Expr]
"""What stands for each of some of the `QUANTITIES`."""


def explain_comparison(
    studies: Sequence[Study],
    subjects: Sequence[Subject],
    columns: Sequence[MechanismColumn],
    checks: Sequence[Check],
    symbols: Symbols,
) -> tuple[Section, ...]:
    """Return the sections of each subject's results, under its label, and then the comparison."""
    earlier = []
    for study, subject in zip(studies, subjects, strict=True):
        for section in sections_of(subject.results.values()):
            earlier.append(replace(section, title=f"Mechanism {study.label}: {section.title}"))

    board = Board(symbols.model, "The mechanisms side by side", checks=checks, symbols=symbols)
    letters = _letters(symbols, columns)
    titles = joined(text("{} ({})", study.label, title_of(study.model, study.label)) for study in studies)
    board.say("Compare the mechanisms {}.", titles)
    for study in studies:
        if study.refusal:
            part = "The filters of {} are left out." if study.fit else "{} is left out."
            board.say(part + " {}", study.label, study.refusal.replace("`", '"'))
            board.conclude(part, study.label)
    _state_forms(board, studies, letters)
    _state_shared_names(board, [study.model for study in studies])
    if len(columns) > Shown.LISTED and not all(study.is_symbolic for study in studies):
        _show_rows(board, columns, letters, titles)
    else:
        _show_formulas(board, columns, letters, titles)
    _show_effects(board, columns, letters)
    _sum_up_effects(board, columns, letters)
    drawn = [k for k, study in enumerate(studies) if study.has_results]
    overlays(board, [subjects[k] for k in drawn], [studies[k].label for k in drawn])
    return (*earlier, *board.sections())


def _letters(symbols: Symbols, columns: Sequence[MechanismColumn]) -> Letters:
    """Return the letters of the quantities that some mechanism has."""
    omega = symbols.standard(Standard.FREQUENCY)
    letters = {
        "r": _constant_letter(symbols, columns, "r", "intrinsic rate of increase"),
        "K": _constant_letter(symbols, columns, "K", "carrying capacity"),
        "max_gain": symbols.standard(Standard.MAXIMUM_GAIN),
        "cutoff": symbols.standard(Standard.cutoff(omega)),
        "phase": notation.operator("arg", notation.call(symbols.standard(Standard.TRANSFER_FUNCTION), omega)),
    }
    return {
        quantity: letters[quantity]
        for quantity in QUANTITIES
        if any(getattr(column.mechanism, quantity) is not None for column in columns)
    }


def _constant_letter(
    symbols: Symbols, columns: Sequence[MechanismColumn], name: str, meaning: str
) -> sp.Symbol:
    """Return r or K, unless a model has that name for something other than this very constant."""
    if all(str(getattr(column.mechanism, name)) == name for column in columns if name in column.study.model):
        return sp.Symbol(name)
    return symbols.new(f"{name}_eff", meaning=meaning)


def _state_forms(board: Board, studies: Sequence[Study], letters: Letters) -> None:
    relatives = [
        text("{} in {}", study.fit.form.name, study.label)
        for study in studies
        if study.fit and study.fit.form.name != "logistic"
    ]
    if relatives:
        board.say("The form to which {} and {} belong is {}.", letters["r"], letters["K"], joined(relatives))


def _state_shared_names(board: Board, models: Sequence[Model]) -> None:
    shared: dict[str, sp.Symbol] = {}
    for first, second in combinations(models, 2):
        names = {parameter.name for parameter in second.parameters}
        shared |= {parameter.name: parameter for parameter in first.parameters if parameter.name in names}
    if shared:
        board.say(
            "Each has its own {}: a shared name implies no shared value or meaning.", joined(shared.values())
        )


def _show_formulas(board: Board, columns: Sequence[MechanismColumn], letters: Letters, titles: Text) -> None:
    for start in range(0, len(columns), Shown.IN_FULL):
        part = columns[start : start + Shown.IN_FULL]
        header = ("", *(_heading(column.mechanism) for column in part))
        rows = [
            (letter, *(_cell(column, quantity) for column in part)) for quantity, letter in letters.items()
        ]
        board.table(header, rows)
        if start == 0:
            board.conclude("The mechanisms {} give:", titles, table=grid(header, rows))
        else:
            board.conclude("Further,", table=grid(header, rows))


def _show_rows(board: Board, columns: Sequence[MechanismColumn], letters: Letters, titles: Text) -> None:
    """Write one table with a row for each mechanism, in which each model has an equal share of the page."""
    by_study = [list(own) for _, own in groupby(columns, key=lambda column: column.study)]
    quantities = [quantity for quantity in letters if quantity != "phase"]
    header = ("Mechanism", *map(letters.get, quantities))

    def rows(most: int) -> list[tuple[Text, ...]]:
        shown = [column for own in by_study for column in own[: max(1, most // len(by_study))]]
        return [
            (_heading(c.mechanism), *(_cell(c, quantity, False) for quantity in quantities)) for c in shown
        ]

    board.say("Decimals hold at the default values.")
    listed = rows(Shown.TABLE)
    board.table(header, listed)
    if len(listed) < len(columns):
        board.say("The others are in the JSON output, and --of picks species.")
    board.conclude(
        "At the default values, the mechanisms {} begin with:", titles, table=grid(header, rows(Shown.LISTED))
    )


def _heading(mechanism: Mechanism) -> Text:
    if mechanism.input is None:
        return text("{}", mechanism.label)
    return text("{}, from {} to {}", mechanism.label, mechanism.input, mechanism.species)


def _cell(column: MechanismColumn, quantity: str, says_where: bool = True) -> Text:
    """Return the formula, or its number if it is long. If it `says_where`, a number says where it holds."""
    formula, point = getattr(column.mechanism, quantity), column.study.point
    if formula is None:
        return text("none")
    is_general = quantity in column.closed_forms
    if size(formula) > Shown.SUMMARY:
        number = (
            float_value(formula, point.values) if point and point.values and quantity != "phase" else None
        )
        if number is None:
            return text("see above" if column.study.is_symbolic else "in the JSON output")
        formula, is_general = sp.Float(number), False
    return text("{} at the default values" if says_where and not is_general else "{}", formula)


def _show_effects(board: Board, columns: Sequence[MechanismColumn], letters: Letters) -> None:
    """Write a table for each mechanism, of the quantities that have a formula in it."""
    is_any_undecided = False
    for column in columns:
        effects = column.mechanism.effects
        known = [q for q in letters if any(getattr(effect, q) for effect in effects.values())]
        if not known:
            continue
        rows = []
        for parameter, effect in effects.items():
            directions = [getattr(effect, quantity) for quantity in known]
            is_any_undecided |= "depends" in directions
            rows.append((_described(parameter, column.study.model), *directions))
        board.say("In {}, as one parameter grows and the others stay fixed:", _heading(column.mechanism))
        board.table(("Parameter", *map(letters.get, known)), rows)
    if is_any_undecided:
        board.say('"Depends" means that no one direction is proved for all values of the parameters.')


def _described(parameter: sp.Symbol, model: Model) -> Text:
    """Return the parameter with the captions of the reactions whose constant it is."""
    captions = dict.fromkeys(r.caption or r.label for r in model.reactions if r.constant == parameter)
    words = listing(caption for caption in captions if caption)
    return text("{} ({})", parameter, words) if words else text("{}", parameter)


def _sum_up_effects(board: Board, columns: Sequence[MechanismColumn], letters: Letters) -> None:
    """Say what moves the maximum gain and the cutoff; or, without those, the other quantities."""
    of_filters = [quantity for quantity in letters if quantity in ("max_gain", "cutoff")]
    for quantity in of_filters or letters:
        sentences = [_what_moves(column, quantity, letters[quantity]) for column in columns]
        sentences = [sentence for sentence in sentences if sentence]
        if sentences:
            paragraph = " ".join(["{}"] * len(sentences))
            board.say(paragraph, *sentences)
            board.conclude(paragraph, *sentences)


def _what_moves(column: MechanismColumn, quantity: str, letter: sp.Expr) -> Text:
    """Return `In I, G_m rises with a, and falls with b.`, or nothing if no such direction is proved."""
    mechanism, study = column.mechanism, column.study
    clauses = []
    for direction in ("rises", "falls"):
        parameters = [p for p, effect in mechanism.effects.items() if getattr(effect, quantity) == direction]
        if parameters:
            clauses.append(
                text("{} with {}", direction, joined(_described(p, study.model) for p in parameters))
            )
    if not clauses:
        return ()
    where = _heading(mechanism) if _has_several_filters(study) else mechanism.label
    return text("In {}, {} " + ", and ".join(["{}"] * len(clauses)) + ".", where, letter, *clauses)


def _has_several_filters(study: Study) -> bool:
    return study.filters is not None and (len(study.filters.responses) > 1 or len(study.system.variables) > 1)
