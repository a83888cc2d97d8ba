"""A pass over the XML before libSBML sees it, which keeps only what enters the equations.

libSBML expands entities, recurses without bound, and reads a number only as far as it can, so that 1,5
would be 1. It also rejects a file for a slip in its notes, annotations, units or layout.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple
from xml.parsers import expat

from derive._errors import DeriveError, Place
from derive._limits import Input

_DECLARATION = re.compile(r"(\s*)(<\?xml\s[^>]*>)?")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(?!core)(\w+)/version\d+")
_LAYOUT_IN_LEVEL_2 = "http://projects.eml.org/bcb/sbml/"
_READ_PACKAGES = ("fbc", "l3v2extendedmath")  # libSBML is told of no other
_DRAW = "http://www.sbml.org/sbml/symbols/distrib/"

_DECORATIVE_ELEMENTS = frozenset(
    {"annotation", "annotation-xml", "notes", "message"}
    | {f"listOf{things}" for things in ("UnitDefinitions", "CompartmentTypes", "SpeciesTypes", "Modifiers")}
)
_DECORATIVE_ATTRIBUTES = frozenset({"metaid", "sboTerm", "compartmentType", "speciesType", "outside"})
# Level 3 demands these. Rules say what is constant, and a reaction is as in Level 2 unless it says otherwise.
_IMPLIED = {
    "compartment": {"constant": "false"},
    "parameter": {"constant": "false"},
    "speciesReference": {"constant": "false"},
    "reaction": {"reversible": "true"},
}
_COMMENT_OR_NOTES = re.compile(
    r"<!--.*?(?:-->|\Z)|<notes(?:\s[^<>]*)?(?<!/)>.*?(?:</notes\s*>|\Z)", re.DOTALL
)
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": " ", "\r": " "})

_INTEGER = r"\s*[+-]?[0-9]+\s*"
_REAL = r"\s*[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?i:inf|infinity|nan))\s*"
_SEP = "\0"  # stands for <sep/>, as no XML text holds it
_NUMBERS = {
    "real": _REAL,
    "integer": _INTEGER,
    "rational": f"{_INTEGER}(?:{_SEP}{_INTEGER})?",
    "e-notation": f"{_REAL}(?:{_SEP}{_INTEGER})?",
}
_DBL_MAX = re.compile(r"\s*(-?)1\.79769\d*[eE]\+?308\s*")  # some editors write it for infinity


class Survey(NamedTuple):
    core: str  # the XML without its decoration, with each element on the line where it was
    required: list[str]  # the packages that are marked so
    elements: dict[str, set[str]]  # the kinds of element that the file has of each package
    meanings: dict[str, str]  # the address by which an annotation says what a function stands for


def survey(text: str, source: str, numbered: bool) -> Survey:
    """Raise DeriveError if the XML is malformed or too large, or has a number that is none."""
    start = _DECLARATION.match(text)
    assert start is not None  # it matches nothing too
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * start[0].count("\n") + text[start.end() :]
    try:
        return _Surveyor(source, numbered).run(text)
    except expat.ExpatError as error:
        problem = f"This is no well-formed XML: {expat.ErrorString(error.code)}."
        place = Place(source, error.lineno * numbered)
    try:  # notes that were pasted from a web page hold &nbsp; or <br>
        without_notes = _COMMENT_OR_NOTES.sub(lambda found: "\n" * found[0].count("\n"), text)
        return _Surveyor(source, numbered).run(without_notes)
    except expat.ExpatError:
        raise DeriveError(problem, "Check that the file is complete, or export it again.", place) from None


class _Surveyor:
    def __init__(self, source: str, numbered: bool) -> None:
        self._source, self._numbered = source, numbered
        self._parser = expat.ParserCreate()
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._characters
        self._found = Survey("", [], {}, {})
        self._core = ['<?xml version="1.0" encoding="UTF-8"?>']
        self._line = 1  # that the core has reached
        self._scopes: list[dict[str, str]] = [{}]  # the package of each prefix, in each open element
        self._formula_depth = self._formula_parts = self._decoration_depth = 0
        self._level = ("", "")  # and version
        self._function = ""  # the id of the function definition that is open
        self._attributes: dict[str, str] = {}  # of the latest element
        self._text: list[str] = []  # since it began

    def run(self, text: str) -> Survey:
        self._parser.Parse(text.encode(errors="surrogatepass"), True)
        return self._found._replace(core="".join(self._core))

    @property
    def _depth(self) -> int:
        return len(self._scopes) - 1

    def _error(self, problem: str, remedy: str) -> DeriveError:
        place = Place(self._source, self._parser.CurrentLineNumber * self._numbered)
        return DeriveError(problem, remedy, place)

    def _doctype(self, *_: Any) -> None:
        problem = "A DOCTYPE, which can declare XML entities, is not read."
        raise self._error(problem, "SBML needs none: remove it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        prefix, _, tag = name.rpartition(":")
        self._scopes.append(_in_scope(self._scopes[-1], attributes))
        if self._depth > Input.XML_NESTING:
            raise self._error(f"The XML nests deeper than the limit of {Input.XML_NESTING}.", "Simplify it.")
        if self._decoration_depth:
            if self._function and "definition" in attributes:
                self._found.meanings[self._function] = attributes["definition"]
            return
        if self._depth == 1:
            self._root(name, attributes)
        package = self._scopes[-1].get(prefix)
        if package:
            self._found.elements.setdefault(package, set()).add(tag)
        if tag in _DECORATIVE_ELEMENTS or self._passes_over(package):
            self._decoration_depth = self._depth
            return
        if tag == "functionDefinition":
            self._function = attributes.get("id", "")
        self._follow_formula(tag, attributes)
        self._write_start(name, self._essential(tag, attributes))

    def _root(self, name: str, attributes: dict[str, str]) -> None:
        if name.rpartition(":")[2] != "sbml":
            raise self._error(
                f"This XML file is no SBML: it starts with <{name[:50]}>.", "Export it as SBML."
            )
        self._level = attributes.get("level", ""), attributes.get("version", "")
        for prefix, package in self._scopes[-1].items():
            if package and attributes.get(f"{prefix}:required", "").strip() in ("true", "1"):
                self._found.required.append(package)

    def _follow_formula(self, tag: str, attributes: dict[str, str]) -> None:
        if self._formula_depth:
            self._formula_parts += 1
            if self._formula_parts > Input.MATHML_ELEMENTS:
                problem = f"This formula is larger than the limit of {Input.MATHML_ELEMENTS:,} elements."
                raise self._error(problem, "Split it into several rules.")
        elif tag == "math":
            self._formula_depth, self._formula_parts = self._depth, 0
        if tag == "csymbol" and attributes.get("definitionURL", "").startswith(_DRAW):
            self._found.elements.setdefault("distrib", set()).add(tag)
        if tag == "sep":
            self._text.append(_SEP)
        else:
            self._attributes = attributes
            self._text.clear()

    def _essential(self, tag: str, attributes: dict[str, str]) -> dict[str, str]:
        """Return the attributes that bear on the equations, as the file's level wants them."""
        kept = {key: value for key, value in attributes.items() if not self._is_decorative(key)}
        if self._formula_depth:
            return kept
        if self._level[0] == "3":
            kept = _IMPLIED.get(tag, {}) | kept
        if tag == "model" and "id" in kept:  # it is only a title, and need be no valid id
            kept["name"] = kept.pop("name", "") or kept["id"]
            del kept["id"]
        elif tag == "reaction" and self._level == ("3", "1"):
            kept.setdefault("fast", "false")
        elif tag == "reaction" and kept.get("fast") == "false":
            del kept["fast"]
        elif largest := _DBL_MAX.fullmatch(kept.get("value", "")):
            kept["value"] = f"{largest[1]}INF"
        return kept

    def _is_decorative(self, attribute: str) -> bool:
        prefix, _, name = attribute.rpartition(":")
        if not prefix:
            return name in _DECORATIVE_ATTRIBUTES
        if name == "units" or prefix == "xsi":
            return True
        return self._passes_over(self._scopes[-1].get(name if prefix == "xmlns" else prefix))

    def _passes_over(self, package: str | None) -> bool:
        return bool(package) and (package not in _READ_PACKAGES or self._level[0] != "3")

    def _write_start(self, name: str, attributes: dict[str, str]) -> None:
        line = self._parser.CurrentLineNumber
        pairs = "".join(f' {key}="{value.translate(_ESCAPES)}"' for key, value in attributes.items())
        self._core.append("\n" * (line - self._line) + f"<{name}{pairs}>")
        self._line = line

    def _characters(self, text: str) -> None:
        if self._formula_depth and not self._decoration_depth:
            self._text.append(text)
            self._core.append(text.translate(_ESCAPES))

    def _end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if not self._decoration_depth:
            if tag == "cn" and self._formula_depth:
                self._verify_number()
            elif tag == "csymbol" and not "".join(self._text).strip():
                self._core.append("symbol")  # SBML lets it be empty, but libSBML then loses its place
            elif tag == "functionDefinition":
                self._function = ""
            self._core.append(f"</{name}>")
        if self._depth == self._decoration_depth:
            self._decoration_depth = 0
        if self._depth == self._formula_depth:
            self._formula_depth = 0
        self._scopes.pop()

    def _verify_number(self) -> None:
        kind, text = self._attributes.get("type", "real"), "".join(self._text)
        if self._attributes.get("base", "10").strip() != "10":
            raise self._error("SBML has numbers in base 10 only.", "Write this one so.")
        if kind in _NUMBERS and not re.fullmatch(_NUMBERS[kind], text):
            shown = " ".join(text.replace(_SEP, " <sep/> ").split())[:50]
            raise self._error(f"`{shown}` is no number of the type {kind}.", "Correct it or its type.")


def _in_scope(outer: dict[str, str], attributes: dict[str, str]) -> dict[str, str]:
    """Return the package that each prefix stands for within an element; "" if it stands for none."""
    declared = {
        key.partition(":")[2]: _package(address)
        for key, address in attributes.items()
        if key.startswith("xmlns")
    }
    return outer | declared if declared else outer


def _package(address: str) -> str:
    if address.startswith(_LAYOUT_IN_LEVEL_2):
        return "layout"
    found = _PACKAGE.fullmatch(address)
    return found[1] if found else ""
