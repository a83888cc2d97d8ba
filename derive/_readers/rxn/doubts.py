"""Warnings for what is legal but most likely not meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator, Sequence, Set

from derive._errors import DeriveError, Place, describe, listing
from derive._limits import Input
from derive._model import Model, right_hand_sides
from derive._readers.mistakes import Mistakes
from derive._readers.rxn.builder import RxnBuilder
from derive._readers.rxn.diagnosis import DOUBTS, Diagnosis, parses
from derive._readers.rxn.review import contradicted
from derive._readers.rxn.slips import numerals
from derive._readers.rxn.slips.advice import advice
from derive._readers.rxn.slips.line import Line, Rule
from derive._readers.rxn.slips.run_together import products
from derive._readers.rxn.slips.spelling import NAME, NUMBER, START
from derive._readers.rxn.slips.vocabulary import Vocabulary, names_in
from derive._readers.rxn.statements import Statement, start_rule
from derive._syntax.names import GREEK, GREEK_AS_LATIN, SPELT, canonical
from derive._syntax.printer import formula_text

# Cyrillic and phonetic letters, and the Latin or Greek ones that they look like.
_LOOKALIKES = dict(zip("АВЕКМНОРСТХУІЈЅаеорсухіјѕкГПФßɑɛɣ", "ABEKMHOPCTXYIJSaeopcyxijskΓΠΦβαεγ", strict=True))
_BY_LOOK = str.maketrans(_LOOKALIKES | GREEK_AS_LATIN)
_SPELT_OUT = str.maketrans(SPELT)

Misspelling = tuple[str, str, str]  # the problem, the name at fault, and the name that may be meant


def doubts(model: Model, builder: RxnBuilder, diagnosis: Diagnosis, source: str) -> Iterator[str]:
    """Yield the warnings for a model that was read. Raise DeriveError for a number that cannot be meant."""
    yield from builder.scope.warnings
    mistakes = Mistakes()
    names = [symbol.name for symbol in (*model.species, *model.parameters, *model.shorthands)]
    if len(diagnosis.statements) < Input.NAMES_TO_COMPARE and len(names) < Input.NAMES_TO_COMPARE:
        yield from _in_small_file(model, names, diagnosis, mistakes)
    else:
        doubtful = re.compile(numerals.MAY_BE_DOUBTFUL)
        for statement in (s for s in diagnosis.statements if doubtful.search(s.text)):
            line = Line(statement.typed(), start_rule(statement.text), Vocabulary())
            yield from _warnings(statement, line, numerals.DOUBTS, mistakes)
        for problem, _, _ in _confusable(names):
            yield describe(problem, "Spell them alike if they are one.", Place(source))
    mistakes.report()
    yield from contradicted(model, source)


def _warnings(statement: Statement, line: Line, rules: Sequence[Rule], mistakes: Mistakes) -> Iterator[str]:
    """Yield the warning for a statement's slips, or record them as a mistake if they are beyond doubt."""
    found = advice(line, rules, parses)
    if found is None:
        return
    place = statement.place(statement.position_of(found.position))
    if found.is_certain:
        with mistakes:
            raise DeriveError(found.problem, found.remedy, place)
    else:
        yield describe(found.problem, found.remedy, place)


def _in_small_file(model: Model, names: list[str], diagnosis: Diagnosis, mistakes: Mistakes) -> Iterator[str]:
    vocabulary = diagnosis.vocabulary
    vocabulary.products = products(model, vocabulary)
    if "dt" in names and model.reactions:
        derivatives = {x.name: formula_text(right) for x, right in right_hand_sides(model).items()}
        vocabulary.derivatives = derivatives | vocabulary.derivatives
    for statement in diagnosis.statements:
        yield from _warnings(statement, diagnosis.line(statement), DOUBTS, mistakes)
        yield from _division_as_comment(statement, vocabulary)
    # Of two spellings, the one with a meaning or with more mentions is taken to be right.
    names.sort(key=lambda name: (vocabulary.is_open(name), -vocabulary.mentions[name], not name.isascii()))
    misspelt = [
        *_confusable(names, vocabulary.declared),
        *_with_other_subscripts(names, vocabulary),
        *_unused_values(model, vocabulary),
    ]
    for problem, name, meant in misspelt:
        yield _respelt(problem, name, meant, diagnosis)


def _respelt(problem: str, name: str, meant: str, diagnosis: Diagnosis) -> str:
    """Return a warning at the first mention of a name, which shows that line with another in its place."""
    pattern = re.compile(START + NAME)
    for statement in diagnosis.statements:
        mentions = [found for found in pattern.finditer(statement.text) if canonical(found[0]) == name]
        if not mentions or statement.text.startswith('title "'):
            continue
        line = pattern.sub(lambda found: meant if canonical(found[0]) == name else found[0], statement.text)
        shown = line.strip() if len(line) <= Input.LINE_TO_DIAGNOSE else meant
        return describe(
            problem, f"Did you mean {meant}? Write `{shown}`.", statement.place(mentions[0].start())
        )
    return describe(problem, f"Did you mean {meant}?", Place(diagnosis.statements[0].source))


def _alike(names: list[str], key: Callable[[str], str]) -> list[list[str]]:
    """Return the groups of names that have one key."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(key(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _confusable(names: list[str], declared: Set[str] = frozenset()) -> Iterator[Misspelling]:
    """Yield names that are hard to tell apart. Letters in both cases, such as Lambda and lambda, are not."""
    words = [name for name in names if sum(map(str.isalpha, name)) >= 3]
    for group in _alike(words, str.lower):
        are_greek = all(re.split(r"[\d_]", name)[0] in GREEK for name in group)
        if not (are_greek or _are_genotypes(group) or set(group) <= declared):
            yield f"{listing(group)} differ only in case.", group[-1], group[0]
    for group in _alike(names, lambda name: name if name.isascii() else canonical(name.translate(_BY_LOOK))):
        yield f"{listing(group)} look alike, but are in different scripts.", group[-1], group[0]


def _are_genotypes(names: list[str]) -> bool:
    """Return whether the names differ in two alleles at their end, as wAA and wAa, or xAB, xAb and xaB do."""
    alleles = set(names[0][-2:].lower())
    return len({name[:-2] for name in names}) == 1 and (len(alleles) == 1 or len(names) > 2)


def _with_other_subscripts(names: list[str], vocabulary: Vocabulary) -> Iterator[Misspelling]:
    """Yield kcat beside k_cat, if nothing is said of one. Not so k1 and k_1, which often stands for k₋₁."""
    for group in _alike(
        names, lambda name: re.sub(r"(?<=[^\W\d_])_(?=[^\W\d_])", "", name.translate(_SPELT_OUT))
    ):
        if any(map(vocabulary.is_open, group)) and vocabulary.declared.isdisjoint(group):
            yield f"{listing(group)} are different names.", group[-1], group[0]


def _unused_values(model: Model, vocabulary: Vocabulary) -> Iterator[Misspelling]:
    explained = {factor for factors in vocabulary.products.values() for factor in factors}
    unset = [p.name for p in model.parameters if p not in model.values and p.name not in vocabulary.products]
    starts = {
        f"{x.name.lower()}{end}": x for x in model.species if x not in model.initial for end in ("0", "_0")
    }
    for name in (parameter.name for parameter in model.values):
        if vocabulary.mentions[name] > 1 or name in explained:
            continue
        close = [other for other in unset if other.lower() == name.lower()]
        close = close or difflib.get_close_matches(name, unset, n=1, cutoff=0.7)
        meant = f"{starts[name.lower()]}(0)" if name.lower() in starts else "".join(close[:1])
        if meant:
            yield f"{name} has a value but is used nowhere.", name, meant


def _division_as_comment(statement: Statement, vocabulary: Vocabulary) -> Iterator[str]:
    """Yield a warning for a//b, whose b is a comment."""
    if (
        not statement.comment
        or " //" in statement.written
        or f"//{statement.comment}" not in statement.written
    ):
        return
    line = f"{statement.text.strip()}/{statement.comment}"
    words = names_in(statement.comment)
    is_formula = re.fullmatch(NUMBER, statement.comment) or (
        words and all(w in vocabulary.mentions for w in words)
    )
    if is_formula and len(line) <= Input.LINE_TO_DIAGNOSE and parses(line, start_rule(line)):
        remedy = f"Write `{line}`. If it is a comment, put a space before it."
        yield describe(
            "// starts a comment, and does not divide.", remedy, statement.place(len(statement.text))
        )
