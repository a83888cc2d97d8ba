"""The model in another format."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp

from derive._derivation import Result, Section, Step, text
from derive._errors import listing
from derive._model import Model
from derive._syntax.printer import formula_text
from derive._writers.convert import rxn, sbml


@dataclass(frozen=True, kw_only=True, eq=False)
class Convert(Result, command="convert"):
    """The `source` of the model in the other format."""

    source: str = field(repr=False)
    left_out: tuple[str, ...]  # what the format cannot hold

    def __str__(self) -> str:
        return self.source

    def _repr_markdown_(self) -> str:
        return "\n".join(f"    {line}" for line in self.source.splitlines())


def convert(model: Model, *, to: str = "rxn") -> Convert:
    writer, name = (rxn, "the model language") if to == "rxn" else (sbml, "SBML")
    source = writer.write(model)
    left_out = (*writer.left_out(model), *_left_out_of_both(model))
    steps = [Step(text("The model is written in {}.", name))]
    notices = [] if to == "rxn" else list(sbml.caveats(model))
    if left_out:
        notices.insert(0, f"The converted model leaves out {listing(left_out, most=len(left_out))}.")
    for notice in notices:
        steps.append(Step(text("{}", notice)))
        warnings.warn(notice, UserWarning, stacklevel=2)
    section = Section("The model in another format", tuple(steps), variables=model.species)
    return Convert(_subject=model, _sections=(section,), source=source, left_out=left_out)


def _left_out_of_both(model: Model) -> Iterator[str]:
    if any(not reaction.reactants and not reaction.products for reaction in model.reactions):
        yield "the reactions of constant species alone"
    if model._region is not sp.true:
        yield f"that the reduced equations hold only where {formula_text(model._region)}"
    outputs = model._outputs
    if any(outputs.get(f"[{name}]", amount) != amount for name, amount in outputs.items()):
        yield "which compartment each species is in (the rates already hold the sizes)"
