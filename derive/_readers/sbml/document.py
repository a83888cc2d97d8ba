"""From text to libSBML's model, refusing what is malformed, too large, or cannot be represented."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from derive._errors import DeriveError, Place, UnsupportedError, listing, together
from derive._limits import Input
from derive._syntax.sbml import load_libsbml

_DECLARATION = re.compile(r"(\s*)(<\?xml\s[^>]*>)?")
# Faults in these leave the equations as they are.
_DECORATION = re.compile(
    r"annotation|\bnotes\b|XHTML|\bRDF\b|metaid|sboTerm|\bSBO\b|\bunits?\b", re.IGNORECASE
)
# SBML lets a csymbol be empty, but libSBML then loses its place in the file.
_EMPTY_CSYMBOL = re.compile(r"<((?:\w+:)?csymbol)(\s[^<>]*?)(?:/>|></\1\s*>)")
_INTEGER = r"\s*[+-]?[0-9]+\s*"
_REAL = r"\s*[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:inf|infinity|nan))\s*"
_SEP = "\0"  # stands for <sep/>, as no XML text holds it
_NUMBERS = {
    "real": _REAL,
    "integer": _INTEGER,
    "rational": f"{_INTEGER}(?:{_SEP}{_INTEGER})?",
    "e-notation": f"{_REAL}(?:{_SEP}{_INTEGER})?",
}


@dataclass(frozen=True)
class SbmlDocument:
    owner: Any  # libSBML frees the model with it
    source: str
    numbered: bool  # whether its lines are those of the user's file

    @property
    def model(self) -> Any:
        return self.owner.getModel()

    def place(self, element: Any) -> Place:
        return Place(self.source, element.getLine() if self.numbered else 0)


def read_document(text: str, source: str, numbered: bool) -> SbmlDocument:
    libsbml = load_libsbml()
    start = _DECLARATION.match(text)
    assert start is not None  # it matches nothing too
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * start[0].count("\n") + text[start.end() :]
    _Survey(source, numbered).run(text)
    text = _EMPTY_CSYMBOL.sub(r"<\1\2>symbol</\1>", text)
    document = SbmlDocument(libsbml.readSBMLFromString(text), source, numbered)
    _verify_level(document)
    if errors := list(_faults(document)):
        raise together(errors[: Input.MISTAKES])
    if document.model is None:
        raise DeriveError("This SBML file holds no model.", "Check that it is complete.", Place(source))
    _verify_constructs(document)
    return document


class _Survey:
    """A pass over the XML before libSBML sees it, as that expands entities and recurses without bound.

    It also reads a number only as far as it can, so that 1,5 would be 1.
    """

    def __init__(self, source: str, numbered: bool) -> None:
        self._source, self._numbered = source, numbered
        self._parser = expat.ParserCreate()
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._depth = self._formula_depth = self._formula_parts = 0
        self._annotation_depth = 0
        self._attributes: dict[str, str] = {}  # the attributes of the latest element
        self._text: list[str] = []  # since it began
        self._parser.CharacterDataHandler = self._text.append

    def run(self, text: str) -> None:
        try:
            self._parser.Parse(text.encode(errors="surrogatepass"), True)
        except expat.ExpatError as error:
            problem = f"This is no well-formed XML: {expat.ErrorString(error.code)}."
            raise self._error(problem, "Check that the file is complete, or export it again.") from None

    def _error(self, problem: str, remedy: str) -> DeriveError:
        return DeriveError(
            problem, remedy, Place(self._source, self._parser.CurrentLineNumber * self._numbered)
        )

    def _doctype(self, *_: Any) -> None:
        raise self._error(
            "A DOCTYPE, which can declare XML entities, is not read.", "SBML needs none: remove it."
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        tag = name.rpartition(":")[2]
        if self._depth == 1 and tag != "sbml":
            raise self._error(
                f"This XML file is no SBML: it starts with <{name[:50]}>.", "Export it as SBML."
            )
        if self._depth > Input.XML_NESTING:
            raise self._error(f"The XML nests deeper than the limit of {Input.XML_NESTING}.", "Simplify it.")
        if self._formula_depth:
            self._formula_parts += 1
            if self._formula_parts > Input.MATHML_ELEMENTS:
                problem = f"This formula is larger than the limit of {Input.MATHML_ELEMENTS:,} elements."
                raise self._error(problem, "Split it into several rules.")
        elif tag == "math":
            self._formula_depth, self._formula_parts = self._depth, 0
        if tag in ("annotation", "annotation-xml", "notes", "message"):
            self._annotation_depth = self._annotation_depth or self._depth
        elif tag == "sep":
            self._text.append(_SEP)
        else:
            self._attributes = attributes
            self._text.clear()

    def _verify_number(self) -> None:
        kind, text = self._attributes.get("type", "real"), "".join(self._text)
        if self._attributes.get("base", "10").strip() != "10":
            raise self._error("SBML has numbers in base 10 only.", "Write this one so.")
        if kind in _NUMBERS and not re.fullmatch(_NUMBERS[kind], text):
            shown = " ".join(text.replace(_SEP, " <sep/> ").split())[:50]
            raise self._error(f"`{shown}` is no number of the type {kind}.", "Correct it or its type.")

    def _end(self, name: str) -> None:
        if self._depth == self._annotation_depth:
            self._annotation_depth = 0
        elif name.rpartition(":")[2] == "cn" and self._formula_depth and not self._annotation_depth:
            self._verify_number()
        if self._depth == self._formula_depth:
            self._formula_depth = 0
        self._depth -= 1


def _verify_level(document: SbmlDocument) -> None:
    owner, place = document.owner, Place(document.source)
    if owner.getLevel() == 1:
        raise UnsupportedError("SBML Level 1 is not read.", "Export the model as Level 2 or 3.", place)
    spaces = owner.getNamespaces() if owner.getLevel() == 3 else None
    if not spaces:
        return
    for uri in map(spaces.getURI, range(spaces.getLength())):
        package = re.fullmatch(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+", uri)
        if package is None or package[1] == "l3v2extendedmath":
            continue
        if owner.getPackageRequired(uri) or (package[1] == "fbc" and _balances_fluxes(document.model)):
            remedy = "Flatten the model first." if package[1] == "comp" else "Only core SBML is read."
            raise UnsupportedError(f"The model requires the SBML package `{package[1]}`.", remedy, place)


def _balances_fluxes(model: Any) -> bool:
    """The package fbc is never marked as required, and kinetic models use it too, for charges."""
    plugin = model.getPlugin("fbc") if model else None
    if plugin is None or plugin.getNumObjectives() or plugin.getNumFluxBounds():
        return True
    return any(
        not reaction.isSetKineticLaw() or own.isSetLowerFluxBound() or own.isSetUpperFluxBound()
        for reaction in model.getListOfReactions()
        for own in [reaction.getPlugin("fbc")]
        if own is not None
    )


def _faults(document: SbmlDocument) -> Iterator[DeriveError]:
    owner = document.owner
    for error in map(owner.getError, range(owner.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getPackage() in ("", "core"):
            summary = error.getShortMessage().rstrip(".")
            if not _DECORATION.search(summary):
                detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())[:300]
                yield DeriveError(f"This is no valid SBML. {summary}.", detail, document.place(error))


def _verify_constructs(document: SbmlDocument) -> None:
    model = document.model
    found = {
        "events": list(model.getListOfEvents()),
        "algebraic rules": [
            rule for rule in model.getListOfRules() if rule.isAlgebraic() and rule.isSetMath()
        ],
        "fast reactions": [r for r in model.getListOfReactions() if r.isSetFast() and r.getFast()],
    }
    remedies = {
        "events": "Remove the events, or write a switch in time with piecewise.",
        "algebraic rules": "Solve each algebraic rule for one quantity, and give it as an assignment rule.",
        "fast reactions": "Set fast to false, and name the large constants with --fast.",
    }
    if used := [construct for construct, elements in found.items() if elements]:
        raise UnsupportedError(
            f"The model has {listing(used)}, which cannot be represented.",
            " ".join(remedies[construct] for construct in used),
            document.place(found[used[0]][0]),
        )
