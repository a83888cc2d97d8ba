"""The counts and the properties of a network that the deficiency-zero theorem asks for."""

from __future__ import annotations

from dataclasses import dataclass

from derive._algebra.signs import POSITIVE, evident
from derive._model import Model
from derive._theory.complexes import ComplexGraph, rate_constants
from derive._theory.conservation import conservation_laws


@dataclass(frozen=True)
class NetworkStructure:
    """The graph of complexes, and the numbers that follow from it and from the stoichiometry."""

    graph: ComplexGraph
    complexes: int
    linkage_classes: int
    rank: int
    deficiency: int
    weakly_reversible: bool
    mass_action: bool
    assumes_positive_constants: bool  # the theorem applies, but a constant is not evidently positive

    @property
    def theorem_applies(self) -> bool:
        return self.deficiency == 0 and self.mass_action


def network_structure(model: Model) -> NetworkStructure:
    """Return the structure of the model's reactions. The rank follows from the conservation laws."""
    graph = ComplexGraph(model.reactions)
    rank = len(model.species) - len(conservation_laws(model))
    deficiency = graph.deficiency(rank)
    constants = rate_constants(model)
    assumes_positive_constants = False
    if constants is not None and deficiency == 0:
        assumes_positive_constants = any(evident(constant) != POSITIVE for constant in constants)
    return NetworkStructure(
        graph=graph,
        complexes=len(graph.complexes),
        linkage_classes=len(graph.linkage_classes),
        rank=rank,
        deficiency=deficiency,
        weakly_reversible=graph.weakly_reversible,
        mass_action=constants is not None,
        assumes_positive_constants=assumes_positive_constants,
    )
