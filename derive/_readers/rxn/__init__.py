"""The reader of the model language: text, statements, parse trees, names, model."""

from __future__ import annotations

import re
from itertools import chain, islice
from pathlib import PurePath

from derive._errors import DeriveError, describe
from derive._limits import Input
from derive._model import GivenSigns, Model, changed
from derive._readers.mistakes import Mistakes
from derive._readers.rxn import review
from derive._readers.rxn.builder import RxnBuilder
from derive._readers.rxn.declarations import Parsed
from derive._readers.rxn.diagnosis import Diagnosis, antimony_rate
from derive._readers.rxn.doubts import doubts
from derive._readers.rxn.parser import parse_statement
from derive._readers.rxn.statements import Statement, split


def read_rxn(text: str, source: str, signs: GivenSigns, certain: bool = True) -> Model:
    """`certain` is false when the text's encoding was guessed."""
    statements = split(text, source, Input.STATEMENT_CHARACTERS)
    diagnosis = Diagnosis(islice(statements, Input.NAMES_TO_COMPARE))
    mistakes = Mistakes(diagnosis.explained)
    parsed: list[Parsed] = []
    guesses: list[str] = []
    skipped_line = 0
    for statement in chain(diagnosis.opening, statements):
        if statement.line == skipped_line:
            continue
        diagnosis.statements.append(statement)
        with mistakes:
            if antimony_rate(statement):
                skipped_line = statement.line  # the rate after the semicolon is no second mistake
            if not certain:
                guesses += _guessed_names(statement)
            parsed.append((statement, parse_statement(statement)))
    mistakes.report()
    try:
        builder = RxnBuilder(parsed, signs, mistakes)
        model = builder.model(PurePath(source).stem)
        review.verify(model, builder, source)
    except DeriveError as error:
        raise diagnosis.missing_rules() or error from None
    warnings = [*guesses[:1], *doubts(model, builder, diagnosis, source)]
    return changed(model, _warnings=tuple(dict.fromkeys(warnings)))


def _guessed_names(statement: Statement) -> list[str]:
    """A warning for a name that rests on the guessed code page; an error if the guess looks wrong."""
    remedy = "Save the file as UTF-8."
    if statement.text.startswith('title "'):
        return []
    for word in re.finditer(r"[\w\ufffd]+", statement.text[: Input.STATEMENT_CHARACTERS]):
        if word[0].isascii():
            continue
        if "\ufffd" in word[0] or not re.search("[A-Za-zµ]", word[0].split("_")[0]):
            problem = (
                "The file is not in UTF-8, and its code page (its encoding) cannot be told from this name."
            )
            raise statement.error(problem, remedy, word.start())
        problem = f"The file is not in UTF-8. Read as Windows-1252, this name is {word[0]}."
        return [describe(problem, remedy, statement.place(word.start()))]
    return []
