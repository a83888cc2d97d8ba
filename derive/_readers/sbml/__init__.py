"""The reader of SBML Levels 2 and 3: document, contents, meanings, signs, model."""

from __future__ import annotations

from derive._errors import Place, one_line
from derive._model import GivenSigns, Model
from derive._readers.sbml.builder import SbmlBuilder
from derive._readers.sbml.contents import contents
from derive._readers.sbml.document import read_document


def read_sbml(text: str, source: str, signs: GivenSigns, numbered: bool = True) -> Model:
    """`numbered` is false when the text was made from the user's file, so that its lines mean nothing."""
    document = read_document(text, source, numbered)
    name = document.model.getName()
    title = "" if name == "__main" else one_line(name)  # which is what Antimony calls a model without a name
    return SbmlBuilder(contents(document), Place(source), signs).model(title)
