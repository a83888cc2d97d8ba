"""Mends the slips of a statement one after another, and puts the outcome into words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from derive._errors import listing
from derive._limits import Input, Shown
from derive._readers.rxn.notation import without_brackets
from derive._readers.rxn.slips.line import Line, Rule, Slip
from derive._readers.rxn.statements import start_rule

Parses = Callable[[str, str], bool]  # whether the grammar takes a text, from this start rule


@dataclass(frozen=True)
class Advice:
    problem: str
    remedy: str
    position: int
    is_certain: bool


def first_slip(line: Line, rules: Sequence[Rule]) -> Slip | None:
    return next(filter(None, (rule(line) for rule in rules)), None)


def advice(line: Line, rules: Sequence[Rule], parses: Parses) -> Advice | None:
    """Return what is wrong with a line and how it should read, or None if no rule finds a slip.

    A line is advised only if it parses and no rule has more to say of it. Where the slips leave several
    meanings open, there is a line for each, or else none: a choice among some might lack the right one.
    """
    slip = first_slip(line, rules)
    if slip is None:
        return None
    if len(line.text) > Input.LINE_TO_DIAGNOSE:
        start, end = slip.span
        short = [spelling.strip() for spelling in slip.spellings if end - start < Input.LINE_TO_DIAGNOSE]
        remedy = f"Here, write {_choice(short)}." if short and all(short) else ""
        return Advice(slip.problem, f"{remedy} {slip.note}".strip(), start, slip.is_certain)
    mender = _Mender(rules, parses)
    is_option = line.kind == "formulas"
    readings = [text if is_option else _with_comment(text, words) for text, words in mender.readings(line)]
    remedy = f"Write {_choice(readings)}." if 0 < len(readings) <= Shown.LISTED else ""
    problems = list(dict.fromkeys(found.problem for found in mender.slips))[: Shown.LISTED]
    notes = list(dict.fromkeys(found.note for found in mender.slips if found.note))[: Shown.LISTED]
    return Advice(" ".join(problems), " ".join([remedy, *notes]).strip(), slip.span[0], slip.is_certain)


def _choice(texts: Sequence[str]) -> str:
    quoted = list(dict.fromkeys(f"`{text}`" for text in texts))
    return listing(quoted, "or") + (", whichever is meant" if len(quoted) > 1 else "")


def _with_comment(text: str, comment: str) -> str:
    return f"{text}  # {comment.strip()}".strip() if comment.strip() else text


class _Mender:
    def __init__(self, rules: Sequence[Rule], parses: Parses) -> None:
        self.rules, self.parses = rules, parses
        self.slips: list[Slip] = []

    def readings(self, line: Line) -> list[tuple[str, str]]:
        """Return each way to write the line without slips, with its comment, or none if one is not found."""
        slip = first_slip(line, self.rules)
        if slip is None:
            text = line.text.strip()
            return [(text, "")] if not text or self.parses(text, line.kind) else []
        if len(self.slips) >= Input.SLIPS:
            return []
        self.slips.append(slip)
        found = []
        for spelling in slip.spellings:
            new, _, comment = spelling.partition("#")
            mended = self._of_statements(line, line.text[: slip.span[0]] + new + line.text[slip.span[1] :])
            if not mended:
                return []
            found += [(text, f"{comment.strip()} {later}") for text, later in mended]
        return found

    def _of_statements(self, line: Line, text: str) -> list[tuple[str, str]]:
        """Return the readings of a mended text, which may have become several statements."""
        head, _, tail = without_brackets((text, None))[0].partition(";")
        kind = line.kind if line.kind == "formulas" else start_rule(head)
        heads = self.readings(replace(line, text=" ".join(head.split()), kind=kind))
        if not tail.strip():
            return heads
        tails = self._of_statements(line, tail)
        return [(f"{first}; {rest}", f"{said} {more}") for first, said in heads for rest, more in tails]
