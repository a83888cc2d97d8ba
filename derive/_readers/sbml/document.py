"""From text to libSBML's model, refusing what is malformed, too large, or cannot be represented."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from derive._errors import DeriveError, Place, UnsupportedError, listing, together
from derive._limits import Input
from derive._readers.sbml.survey import Survey, survey
from derive._syntax.sbml import load_libsbml

# Faults in units, empty lists and lists in another order leave the equations as they are.
_UNITS = re.compile(r"\bunits?\b", re.IGNORECASE)
_HARMLESS = frozenset({20202, 20203, 21102, 21103, 21122, 21123})  # by their numbers in the specification
_ID_SYNTAX = 10310  # SBML has ids in ASCII alone, but a model that was translated into it has not

# A package that the file declares changes nothing unless it has elements other than these.
_INERT_ELEMENTS = {"comp": {"listOfPorts"}, "distrib": {"listOfUncertainties", "uncertainty"}}
_INERT_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")


@dataclass(frozen=True)
class SbmlDocument:
    owner: Any  # libSBML frees the model with it
    source: str
    numbered: bool  # whether its lines are those of the user's file
    meanings: dict[str, str]  # the address by which an annotation says what a function stands for

    @property
    def model(self) -> Any:
        return self.owner.getModel()

    def place(self, element: Any) -> Place:
        return Place(self.source, element.getLine() if self.numbered else 0)


def read_document(text: str, source: str, numbered: bool) -> SbmlDocument:
    libsbml = load_libsbml()
    found = survey(text, source, numbered)
    document = SbmlDocument(libsbml.readSBMLFromString(found.core), source, numbered, found.meanings)
    if document.owner.getLevel() == 1:
        raise UnsupportedError(
            "SBML Level 1 is not read.", "Export the model as Level 2 or 3.", Place(source)
        )
    for package in _needed_packages(found, document):
        remedy = "Flatten the model first." if package == "comp" else "Only core SBML is read."
        raise UnsupportedError(f"The model requires the SBML package `{package}`.", remedy, Place(source))
    if errors := list(_faults(document)):
        raise together(errors[: Input.MISTAKES])
    if document.model is None:
        raise DeriveError("This SBML file holds no model.", "Check that it is complete.", Place(source))
    _verify_constructs(document)
    return document


def _needed_packages(found: Survey, document: SbmlDocument) -> Iterator[str]:
    """Yield the packages without which the model would be another. Editors declare more than they use."""
    for package in dict.fromkeys([*found.required, *found.elements]):
        if package in _INERT_ELEMENTS:
            if found.elements.get(package, set()) - _INERT_ELEMENTS[package]:
                yield package
        elif package in found.required and package not in _INERT_PACKAGES:
            yield package
    if document.owner.getPlugin("fbc") is not None and _balances_fluxes(document.model):
        yield "fbc"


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
    harmless = _HARMLESS if document.numbered else {*_HARMLESS, _ID_SYNTAX}
    for error in map(owner.getError, range(owner.getNumErrors())):
        if (error.isError() or error.isFatal()) and error.getPackage() in ("", "core"):
            summary = error.getShortMessage().rstrip(".")
            if error.getErrorId() not in harmless and not _UNITS.search(summary):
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
