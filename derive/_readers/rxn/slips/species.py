"""Slips in the names of species: charges, stars, complexes and spaces."""

from __future__ import annotations

import re
from collections.abc import Iterator

from derive._readers.rxn.slips.line import Line, Rule, Slip
from derive._readers.rxn.slips.spelling import ARROW, CHEMICAL, LABEL, NAME, START, as_name
from derive._syntax.names import GREEK, canonical

EVERYWHERE = "Spell the name so on every line."
_NOTHING = ("nothing", "none", "null", "nil", "void", "empty_set", "emptyset")
_LIKE_EMPTY_SET = ("phi", "Phi", "ø", "Ф", "ф")


def no_name(written: str) -> str:
    """Return the sentence that says why a name with signs in it cannot stand."""
    return f"{written} is no name: a name has only letters, digits and _."


def _in_sides(line: Line, pattern: str) -> Iterator[re.Match[str]]:
    """Yield the matches in the two sides of a reaction, for which $ is the end of the side."""
    sides = re.match(rf"(?:{LABEL})? *([^@]*?) *(?:{ARROW}) *([^@]*?) *(?:@|$)", line.text)
    if sides and line.kind == "reaction":
        for side in (1, 2):
            yield from re.compile(pattern).finditer(line.text, *sides.span(side))


def _name_as_count(line: Line) -> Slip | None:
    """n X and b*X"""
    for found in _in_sides(line, rf"{START}({NAME})(?: *\* *| +)[A-Z]"):
        count = canonical(found[1])
        if (len(count) == 1 and count.islower()) or count in GREEK or count in line.vocabulary.defined:
            note = f"Write a number for {found[1]}. If it is a species, join it to the next with + or _."
            return Slip("The count of a species is a number.", found.span(1), note=note)
    return None


def _signs_in_species(line: Line) -> Slip | None:
    """Ca2+, S*, E·S, IL-2"""
    for found in _in_sides(line, CHEMICAL):
        name = None if canonical(found[0]).isidentifier() else as_name(found[0])
        if name is None:
            continue
        spellings = [line.vocabulary.joined(name)]
        if re.fullmatch(rf"{NAME} ?\* ?{NAME}", found[0]) and spellings[0] == name:
            spellings.append(re.sub(r" ?\* ?", " + ", found[0]))
        return Slip(no_name(found[0]), found.span(), tuple(spellings), EVERYWHERE)
    return None


def _signs_in_mention(line: Line) -> Slip | None:
    """A species with signs in its name, outside the sides of a reaction."""
    for written in sorted(line.vocabulary.chemical, key=lambda written: (-len(written), written)):
        name = line.vocabulary.joined(as_name(written) or written)
        ends = r"(?!\w)" if written[-1].isalnum() else r"(?= *(?:[-+/),^=\]']|\*(?!\d)|$)|\([0t]\))"
        pattern = re.compile(rf"(?:{START}|(?<=^d)){re.escape(written)}{ends}")
        found = pattern.search(line.text, line.formula_start if line.kind == "reaction" else 0)
        if found is None:
            continue
        is_bare = found.start() >= line.formula_start and line.text[found.start() - 1] != "["
        as_formula = re.sub(r"(?<=\w)([-*/])(?=\w)", r" \1 ", written)
        spellings = (name, as_formula) if is_bare and as_formula != written else (name,)
        return Slip(no_name(written), found.span(), spellings, EVERYWHERE)
    return None


def _no_plus(line: Line) -> Slip | None:
    """hungry predator, and A, B"""
    for found in _in_sides(line, rf"({NAME})( +| *[,&] *| and )(?=[^\W\d]|\d+ ?[^\W\d])(?!and )"):
        if "@" not in line.text and found.start() > line.text.index(">"):
            continue
        if found[2].isspace():
            return Slip("A species' name cannot hold a space.", found.span(2), ("_", " + "))
        return Slip("Species are joined with +.", found.span(2), (" + ",))
    return None


def _sign_for_nothing(line: Line) -> Slip | None:
    for found in _in_sides(line, r"(?<!\w )(?<![^ >])(?:\*|\{ *\}|\( *\)|\[ *\]|\.\.\.|-)$"):
        return Slip("Nothing is written 0.", found.span(), ("0",))
    return None


def _complex_as_label(line: Line) -> Slip | None:
    """E:S -> E + P, in which the grammar takes E for a label."""
    found = re.match(rf" *(?:\d+ *)?(({NAME})(?::| : )({NAME}))", line.text) if ":" in line.text else None
    if found is None or line.kind != "reaction":
        return None
    name = line.vocabulary.joined(f"{found[2]}_{found[3]}")
    if not {canonical(found[2]), canonical(name)} & line.vocabulary.species:
        return None
    problem = f"In {found[1]}, {found[2]} is read as the reaction's label, and the reactant as {found[3]}."
    return Slip(problem, found.span(1), (name,), "If it is a label, put a space after the colon alone.")


def _species_for_nothing(line: Line) -> Slip | None:
    """A -> null, and φ for ∅."""
    vocabulary = line.vocabulary
    if not any(name.lower() in _NOTHING or name in _LIKE_EMPTY_SET for name in vocabulary.species):
        return None
    for found in _in_sides(line, START + NAME):
        name = canonical(found[0])
        alone = rf"(?:^|:) *{found[0]} *(?:{ARROW})|> *{found[0]} *@"
        is_always_alone = (
            sum(len(re.findall(alone, text)) for text in vocabulary.texts) == vocabulary.mentions[name]
        )
        if name.lower() in _NOTHING or (name in _LIKE_EMPTY_SET and is_always_alone):
            return Slip(f"{found[0]} is read as a species, not as nothing.", found.span(), ("0",))
    return None


FAULTS: tuple[Rule, ...] = (_name_as_count, _signs_in_species, _signs_in_mention, _no_plus, _sign_for_nothing)
DOUBTS: tuple[Rule, ...] = (_complex_as_label, _species_for_nothing)
