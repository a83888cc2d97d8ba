"""Lays a result out as a document, in terms that every format shares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from derive._derivation import (
    Assumption,
    Block,
    Display,
    Equation,
    Result,
    Scheme,
    Section,
    Step,
    Text,
    joined,
    text,
)
from derive._derivation.figures import Figure
from derive._limits import Shown
from derive._model import Model
from derive._writers.abbreviations import Abbreviations
from derive._writers.decimals import block_in_decimals, text_in_decimals
from derive._writers.glossary import further_symbols, model_symbols

_PARAGRAPH = 480  # characters, or six lines, up to which sentences are joined
_FORMULA = 10  # characters that an inline formula counts for


@dataclass(frozen=True)
class Heading:
    title: str


@dataclass(frozen=True)
class Paragraph:
    text: Text
    continues: bool = False  # carries on the sentence that a display broke into


@dataclass(frozen=True)
class Bullets:
    items: tuple[Text, ...]


@dataclass(frozen=True)
class Placed:
    """A block in its place: with its number, if it has one, and the mark that ends its sentence."""

    block: Block
    number: int | None = None
    stop: str = ""


Node = Heading | Paragraph | Bullets | Placed


class Document:
    def __init__(self, result: Result, brief: bool = False) -> None:
        self.model = model = result._subject
        self.title = _title(model)
        self.sections = sections = result._sections
        self.variables = list(dict.fromkeys(x for section in sections for x in section.variables))
        self.numbers: dict[Display | Scheme | Figure, int] = {}
        self.nodes: list[Node] = []
        self._abbreviations = Abbreviations(model, sections)
        self._lay_out(result, brief)
        if model._numbers:
            self._round_numbers()

    def _lay_out(self, result: Result, brief: bool) -> None:
        sections = self.sections
        is_report = result._command == "report"
        summarised = sections if is_report else _with_definitions(sections, result._own)
        if brief and any(section.summary for section in summarised):
            self._summary(summarised, headed=False)
            self._list("Assumptions", [assumption_text(item) for item in _distinct(result.assumptions)])
            return
        if is_report:
            self._summary(sections, headed=True)
            self._symbols()
        for section in sections:
            self.nodes.append(Heading(section.title))
            self.nodes += self._laid_out(section.steps, numbered=True)
        self._list("Checks", self._checks())

    def _round_numbers(self) -> None:
        """Exact work on values such as 0.0143 gives fractions that nobody can read."""
        self.nodes = [_in_decimals(node) for node in self.nodes]
        self.nodes.append(Paragraph(text("Numbers are shown to six digits. The JSON has them in full.")))

    def _summary(self, sections: Sequence[Section], headed: bool) -> None:
        summaries = (_if_short(section) if headed else section.summary for section in sections)
        steps = list(_without_repeats(summaries))
        if headed and steps:
            self.nodes.append(Heading("Summary"))
        self.nodes += self._laid_out(steps, numbered=False)

    def _symbols(self) -> None:
        table, further = model_symbols(self.model), further_symbols(self.sections)
        if table is None:
            return
        self.nodes += [Heading("Symbols"), Placed(table)]
        if further:
            self.nodes.append(Paragraph(further))

    def _list(self, title: str, items: Sequence[Text]) -> None:
        if items:
            self.nodes += [Heading(title), Bullets(tuple(items))]

    def _checks(self) -> list[Text]:
        items = []
        for section in self.sections:
            said = [
                piece
                for check in dict.fromkeys(section.checks)
                for piece in text(" {}" if check.status == "passed" else " Not run: {}", check.text)
            ]
            items += [(f"{section.title}.", *said)] if said else []
        return items

    def _laid_out(self, steps: Sequence[Step], numbered: bool) -> list[Node]:
        nodes: list[Node] = []
        assumed: list[Assumption] = []
        for step, following in zip(steps, [*steps[1:], None], strict=False):
            goes_on = following is not None and _continues(following)
            _run_on(nodes, Paragraph(step.text, _continues(step)), step._apart)
            assumed += [block for block in step.blocks if isinstance(block, Assumption)]
            for block, stop in _punctuated(step, goes_on):
                nodes += self._numbered(block, stop) if numbered else [Placed(block, None, stop)]
            if not goes_on:  # an assumption waits until the sentence that a display broke into has ended
                _run_on(nodes, Paragraph(_assumed(assumed)), apart=False)
                assumed = []
        return nodes

    def _numbered(self, block: Block, stop: str) -> list[Node]:
        number = self._number(block)
        shown, definitions = self._abbreviations.shortened(block)
        if not definitions:
            return [Placed(shown, number, stop)]
        lead = Paragraph(text("where, for short,"), continues=True)
        return [Placed(shown, number, ","), lead, Placed(Display(tuple(definitions)), None, stop)]

    def _number(self, block: Block) -> int | None:
        if not isinstance(block, Display | Scheme | Figure):
            return None
        alike = sum(isinstance(other, Figure) == isinstance(block, Figure) for other in self.numbers)
        return self.numbers.setdefault(block, alike + 1)


def _in_decimals(node: Node) -> Node:
    if isinstance(node, Paragraph):
        return replace(node, text=text_in_decimals(node.text))
    if isinstance(node, Bullets):
        return Bullets(tuple(map(text_in_decimals, node.items)))
    return replace(node, block=block_in_decimals(node.block)) if isinstance(node, Placed) else node


def _title(model: Model) -> str:
    if model.title:
        return model.title
    return "A derivation" if model._source in ("model", "stdin") else model._source


def _run_on(nodes: list[Node], paragraph: Paragraph, apart: bool) -> None:
    """Join the sentences to the paragraph before, unless that would grow too long to read."""
    if not paragraph.text:
        return
    before = nodes[-1] if nodes else None
    if isinstance(before, Paragraph) and not apart:
        joined = text("{} {}", before.text, paragraph.text)
        length = sum(len(piece) if isinstance(piece, str) else _FORMULA for piece in joined)
        if paragraph.continues or length <= _PARAGRAPH:
            nodes[-1] = replace(before, text=joined)
            return
    nodes.append(paragraph)


def _punctuated(step: Step, goes_on: bool) -> Iterator[tuple[Block, str]]:
    """Yield each block that is set apart, with a comma if its sentence goes on and else a full stop."""
    blocks = [block for block in step.blocks if not isinstance(block, Assumption)]
    for block, later in zip(blocks, [*blocks[1:], None], strict=False):
        continued = goes_on if later is None else isinstance(later, Display)
        yield block, "," if continued else "."


def _continues(step: Step) -> bool:
    """Return whether a step carries on the sentence before it, which it shows by starting in lower case."""
    return bool(step.text) and isinstance(step.text[0], str) and step.text[0][0].islower()


def _with_definitions(sections: Sequence[Section], own: int) -> list[Section]:
    """The last sections, and each earlier one that defines a symbol which their summaries use."""
    while own < len(sections) and not any(section.summary for section in sections[-own:]):
        own += 1
    kept = list(sections[-own:])
    for section in reversed(sections[:-own]):
        defined = {equation.sides[0] for equation in _lines_of(section.summary)}
        introduced = {symbol for symbol, _ in section.glossary}
        if defined & introduced & _undefined_symbols(kept):
            kept.insert(0, section)
    return kept


def _undefined_symbols(sections: Sequence[Section]) -> set[sp.Basic]:
    """Return the symbols that the summaries use, and that none of them has as a left side."""
    equations = [equation for section in sections for equation in _lines_of(section.summary)]
    used = {symbol for equation in equations for side in equation.sides[1:] for symbol in side.free_symbols}
    return used - {equation.sides[0] for equation in equations}


def _if_short(section: Section) -> tuple[Step, ...]:
    """The summary of a section, unless it would take a page of the report's own."""
    lines = _lines_of(section.summary)
    parts = (part for line in lines for side in line.sides for part in sp.preorder_traversal(side))
    if len(lines) <= Shown.SUMMARY_LINES and next(islice(parts, Shown.SUMMARY_PARTS, None), None) is None:
        return section.summary
    return (Step(text('The formulas of "{}" are too long to repeat here.', section.title)),)


def _lines_of(steps: Sequence[Step]) -> list[Equation]:
    displays = (block for step in steps for block in step.blocks if isinstance(block, Display))
    return [line for display in displays for line in display.equations]


def _without_repeats(summaries: Iterable[Sequence[Step]]) -> Iterator[Step]:
    """The steps of the summaries, without the lines that an earlier summary has.

    One that repeats its own line keeps it, as where two equilibria share the formula of a coordinate.
    """
    seen: set[Equation] = set()
    for summary in summaries:
        for step in summary:
            if not _only_repeats(step, seen):
                yield replace(step, blocks=tuple(_without_lines(block, seen) for block in step.blocks))
        seen.update(_lines_of(summary))


def _without_lines(block: Block, seen: set[Equation]) -> Block:
    """A display keeps its first line, which its sentence leads to."""
    if not isinstance(block, Display):
        return block
    return Display(tuple(line for k, line in enumerate(block.equations) if not k or line not in seen))


def _only_repeats(step: Step, seen: set[Equation]) -> bool:
    """Return whether a step shows nothing but definitions that have been seen."""
    match step.blocks:
        case (Display(equations),) if equations:
            return all(equation in seen and equation.sides[0].is_Symbol for equation in equations)
    return False


def _distinct(assumptions: Sequence[Assumption]) -> list[Assumption]:
    """Each condition once, with the first reason for it."""
    first: dict[object, Assumption] = {}
    for assumption in assumptions:
        first.setdefault(assumption if assumption.condition is None else assumption.condition, assumption)
    return list(first.values())


def _assumed(assumptions: Sequence[Assumption]) -> Text:
    clauses = [assumption_text(assumption)[:-1] for assumption in _distinct(assumptions)]
    lead = "Assumptions: " if len(clauses) > 1 else "Assumption: "
    return text(lead + "; ".join(["{}"] * len(clauses)) + ".", *clauses) if clauses else ()


def assumption_text(assumption: Assumption) -> Text:
    parts = [part for part in (assumption.condition, assumption.reason or None) if part is not None]
    return text("{}.", joined(parts, ""))
