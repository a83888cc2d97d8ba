"""Units after a number, which would be read as parameters."""

from __future__ import annotations

import re

from derive._readers.rxn.slips.line import Line, Slip, if_parameter
from derive._readers.rxn.slips.spelling import NUMBER, START
from derive._readers.rxn.slips.vocabulary import Vocabulary, names_in
from derive._syntax.functions import FUNCTIONS
from derive._syntax.names import GREEK, canonical

_TIME = r"(?:sec|second|min|minute|hr|hour|day|week|wk|month|year|yr|generation)s?"
# No parameter is likely to have one of these names.
_COUNTED = "cells|molecules|copies|individuals?|capita"
_SURE = rf"{_TIME}|{_COUNTED}|[mµμunp]M|[mµμunp]?mol|[mµμu]l|[µμ][gLms]|Hz|kDa|per"
# These are as often parameters.
_LIKELY = r"[shdyMLlgmKVC]|[mun][sLVgm]|dL|kg|[ck]m|ha|cell|ind"
_VALUE = rf"{START}{NUMBER}(?: *[*×·] *10\^\(?-?\d+\)?|\^\(-?\d+\)|\^-?\d+|/{NUMBER})?+"
# A number that opens a formula, and all that follows it there.
_QUANTITY = rf"(?:^|(?<=[=@,])) *-?(?P<value>{_VALUE})(?P<unit>[^,]*[^, ])"
_WORD = r"[^\W\d_]+"
_ONE_SET = "Give all values in one set of units."


def unit_as_fault(line: Line) -> Slip | None:
    """2 mM, 0.1 per day, 1e6 M-1 s-1, 0.5 (1/day), 100 rabbits"""
    problem = "A number carries no unit."
    for found in line.in_formulas(_QUANTITY) if line.gives_value else []:
        unit = found["unit"]
        if re.fullmatch(r"(?: *[-+*/^] *\(?[\w.]+\)?)+", unit):  # it has its operators
            continue
        words = _words(unit, line.vocabulary)
        as_comment = f"#{unit.strip()}"
        if words and (_any(_SURE, words) or re.search(r"1/|-1|°|\[| (?!km)[a-z][A-Za-z]", unit)):
            return Slip(problem, found.span("unit"), (as_comment,), _ONE_SET)
        if (words or _is_prose(unit, line.vocabulary)) and unit.strip()[0] not in "-+*/^":
            problem = f"{unit.strip()} is a unit, which no number carries, or a factor without its *."
            return Slip(problem, found.span("unit"), (as_comment, f"*{unit.strip()}"))
    for found in line.in_formulas(rf"{_VALUE}(?P<unit> *(?:per +)?({_SURE})(?:\^\(?-1\)?)?)(?![\w(])"):
        if line.vocabulary.is_open(found[2]) and not re.match(r" +[\d(]|(?<=per) ", line.text[found.end() :]):
            return Slip(problem, found.span("unit"), (f"#{found['unit']}",), _ONE_SET)
    return None


def unit_as_doubt(line: Line) -> Slip | None:
    """1e-3 /s, 0.5/day, 2*mM"""
    if not any(re.fullmatch(f"{_SURE}|{_LIKELY}", name) for name in names_in(line.formula)):
        return None
    quantities = line.in_formulas(_QUANTITY) if line.gives_value else iter(())
    found = next((quantity for quantity in quantities if _is_unit(quantity, line)), None)
    found = found or line.first(rf"{_VALUE}(?P<unit> */ *(?:{_TIME}))(?![\w(^])")
    words = _words(found["unit"], line.vocabulary) if found else []
    if found is None or not words:
        return None
    problem = f"{words[0]} is read as a parameter, not as a unit."
    return Slip(problem, found.span("unit"), (f"#{found['unit']}",), f"{_ONE_SET} {if_parameter(words[0])}")


def _is_unit(quantity: re.Match[str], line: Line) -> bool:
    """Return whether a unit is meant. As 1/d and 2*m are ordinary formulas, a letter needs more evidence."""
    unit, value = quantity["unit"], quantity["value"]
    words = _words(unit, line.vocabulary)
    if not words or unit.strip()[0] not in "*/":
        return False
    if _any(_SURE, words) or re.match(r" /\S", unit):
        return True
    per_time = re.search(r"^ */.*\b([shdy])\b|\b([shdy])\^\(?-1", unit)
    if per_time is None:
        return False
    letter = per_time[1] or per_time[2]
    units = [found["unit"] for text in line.vocabulary.texts for found in re.finditer(_QUANTITY, text)]
    uses = sum(_words(other, line.vocabulary).count(letter) for other in units)
    is_measured = not value.isdigit() if line.kind == "reaction" else value != "1"
    return uses == line.vocabulary.mentions[letter] and (
        is_measured or (uses > 1 and line.kind != "reaction")
    )


def _words(unit: str, vocabulary: Vocabulary) -> list[str]:
    """Return the words of a unit, or none if the text is no unit."""
    words = re.findall(_WORD, unit)
    between = re.sub(rf"{_WORD}(?:\^?\(?-?[1-3]\)?(?!\d))?|\b1/", "", unit)
    if not re.fullmatch(r"[ */.°()\[\]]*", between) or unit.count("(") != unit.count(")"):
        return []
    is_spelt_out = words[:1] == ["per"] or (_any(_TIME, words) and unit[:2].strip().isalpha())
    known = [word for word in words if is_spelt_out or re.fullmatch(f"{_SURE}|{_LIKELY}", word)]
    return words if known == words and all(map(vocabulary.is_open, words)) else []


def _any(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _is_prose(unit: str, vocabulary: Vocabulary) -> bool:
    """Return whether the text starts, after a space, with a word of which the model says nothing."""
    word = re.match(rf" +\(?({_WORD})(?![\w(])", unit)
    if word is None or len(word[1]) < 4 or word[1] in FUNCTIONS or canonical(word[1]) in GREEK:
        return False
    return vocabulary.is_open(word[1])
