"""The graph of complexes, its deficiency, and what the deficiency-zero theorem makes of them."""

from __future__ import annotations

from dataclasses import dataclass

from derive._analyses.network.checks import check_structure
from derive._analyses.network.compute import network_structure
from derive._analyses.network.explain import explain_structure
from derive._derivation import Result
from derive._model import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Network(Result, command="network"):
    """The `deficiency` is the number of `complexes`, less that of `linkage_classes`, less the `rank`."""

    complexes: int
    linkage_classes: int
    rank: int
    deficiency: int
    weakly_reversible: bool
    mass_action: bool


def network(model: Model) -> Network:
    """Return the counts that describe the network's graph of complexes."""
    structure = network_structure(model)
    return Network(
        _subject=model,
        _sections=explain_structure(model, structure, check_structure(model, structure)),
        complexes=structure.complexes,
        linkage_classes=structure.linkage_classes,
        rank=structure.rank,
        deficiency=structure.deficiency,
        weakly_reversible=structure.weakly_reversible,
        mass_action=structure.mass_action,
    )
