"""What a rule is given and what it returns, and the pieces of which its patterns are made."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from derive._readers.rxn.slips.spelling import NAME, closing, items
from derive._readers.rxn.slips.vocabulary import Vocabulary


@dataclass(frozen=True)
class Slip:
    """A stretch of a statement that is wrong, and what may stand in its place.

    There is one spelling for each thing that may be meant, and none if the language cannot say it. What
    follows a # in a spelling goes to the end of the line.
    """

    problem: str
    span: tuple[int, int]
    spellings: tuple[str, ...] = ()
    note: str = ""
    is_certain: bool = False  # a doubt whose reading nobody can mean, and which is therefore an error


@dataclass(frozen=True)
class Line:
    """One statement, as text with single spaces that need not parse."""

    text: str
    kind: str  # the grammar's start rule; "formulas" for the value of an option
    vocabulary: Vocabulary
    number: int = 0

    @cached_property
    def formula_start(self) -> int:
        """Where the formulas begin. It is the end of the text if there are none."""
        lead = {
            "formulas": "",
            "reaction": r"[^@]*+@(?: *rate *=)?",
            "definition": r"[^=~]*+[=~]",
            "directive": r" *(?:assume|offspring|scale[^=]*+=|noise[^:]*+:)",
        }
        found = re.match(lead[self.kind], self.text)
        return found.end() if found else len(self.text)

    @cached_property
    def rates(self) -> list[str]:
        """The rates of a reaction, as they are written."""
        return items(self.formula) if self.kind == "reaction" else []

    @cached_property
    def formula(self) -> str:
        return self.text[self.formula_start :].strip()

    @property
    def gives_value(self) -> bool:
        """Whether a bare number is to be expected here: in a value, an initial value or a rate constant."""
        if self.kind == "definition":
            return bool(re.match(rf" *{NAME}(?:\(0\)|\[0\])? *=", self.text))
        return self.kind != "directive"

    def in_formulas(self, pattern: str) -> Iterator[re.Match[str]]:
        return re.compile(pattern).finditer(self.text, self.formula_start)

    def first(self, pattern: str) -> re.Match[str] | None:
        """Return the first match in the formulas."""
        return next(self.in_formulas(pattern), None)

    def bracketed(self, opening: int) -> str | None:
        """Return what stands between the bracket at `opening` and its partner, if it has one."""
        end = closing(self.text, opening)
        return None if end is None else self.text[opening + 1 : end]

    def rewritten(self, problem: str, *spellings: str, note: str = "") -> Slip:
        """Return a slip whose spellings are those of the whole statement."""
        return Slip(problem, (0, len(self.text)), spellings, note)


Rule = Callable[[Line], Slip | None]


def replacing(pattern: str, spelling: str, problem: str, note: str = "") -> Rule:
    """Return the rule by which a match in the formulas is spelt as the template says."""

    def rule(line: Line) -> Slip | None:
        found = line.first(pattern)
        return Slip(problem, found.span(), (found.expand(spelling),), note) if found else None

    return rule


def if_parameter(name: str) -> str:
    """Return the sentence that tells how to keep a name as it is read."""
    return f"If {name} is a parameter, add the line `parameter {name}`."
