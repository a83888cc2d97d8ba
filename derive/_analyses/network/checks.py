"""The structure of a network found anew by linear algebra modulo a prime, with no search of its graph."""

from __future__ import annotations

import random

import flint
import sympy as sp

from derive._analyses.network.compute import NetworkStructure
from derive._derivation import Check, checked
from derive._limits import Effort
from derive._model import Model, rate
from derive._numerics.evaluate import Evaluation, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT, Outcome, attempt, first_outcome, is_close
from derive._theory.complexes import ComplexGraph

_PRIME = 2**61 - 1  # so large that no rank drops by chance
_MATRICES = 8  # dense ones that the checks fill, with FLINT's working copies


def check_structure(model: Model, structure: NetworkStructure) -> list[Check]:
    """Return the checks of the counts, of weak reversibility and, if it is claimed, of mass action."""
    graph = structure.graph
    entries = len(graph.arrows) * max(len(model.species), len(graph.complexes))
    is_small = _MATRICES * entries <= Effort.ARRAY
    checks = [
        checked(
            _ranks_match(model, structure) if is_small else None,
            "The deficiency equals the dimension of the flows between complexes that change no species.",
        ),
        checked(
            _has_balanced_flow(graph) == structure.weakly_reversible if is_small else None,
            "Weak reversibility agrees with the null space of the graph's Laplacian, at random rates.",
        ),
    ]
    if structure.mass_action:
        checks.append(
            checked(
                _follows_mass_action(model) if is_small else None,
                "Between two random states, each rate changes as the product of its reactants does.",
            )
        )
    return checks


def _ranks_match(model: Model, structure: NetworkStructure) -> bool:
    """Return whether the ranks of the incidence and the stoichiometric matrix give the same counts."""
    graph = structure.graph
    incidence = flint.nmod_mat(len(graph.arrows), len(graph.complexes), _PRIME)
    for row, (tail, head) in enumerate(graph.arrows):
        incidence[row, tail], incidence[row, head] = -1, 1
    composition = flint.nmod_mat(len(graph.complexes), len(model.species), _PRIME)
    column = {x: j for j, x in enumerate(model.species)}
    for row, side in enumerate(graph.complexes):
        for x, count in side:
            composition[row, column[x]] = count.numerator * pow(count.denominator, -1, _PRIME)
    incidence_rank, stoichiometric_rank = incidence.rank(), (incidence * composition).rank()
    return (
        structure.complexes == _count_complexes(model)
        and structure.linkage_classes == structure.complexes - incidence_rank
        and structure.rank == stoichiometric_rank
        and structure.deficiency == incidence_rank - stoichiometric_rank
    )


def _count_complexes(model: Model) -> int:
    """Return the number of distinct sides, as lists of names, of the reactions that change something."""
    sides = set()
    for reaction in model.reactions:
        reactants = tuple(sorted((x.name, count) for x, count in reaction.reactants))
        products = tuple(sorted((x.name, count) for x, count in reaction.products))
        if reactants != products:
            sides |= {reactants, products}
    return len(sides)


def _has_balanced_flow(graph: ComplexGraph) -> bool:
    """Return whether a random walk on the complexes has a steady state in which every one is occupied.

    Steady states live on the strong components that no arrow leaves, so this is weak reversibility.
    """
    count = len(graph.complexes)
    draw = random.Random(0)
    laplacian = flint.nmod_mat(count, count, _PRIME)
    for tail, head in graph.arrows:
        weight = draw.randrange(1, _PRIME)
        laplacian[head, tail] += weight
        laplacian[tail, tail] -= weight
    basis, _nullity = laplacian.nullspace()
    coefficients = flint.nmod_mat(count, 1, [draw.randrange(1, _PRIME) for _ in range(count)], _PRIME)
    return all(int(entry) for entry in (basis * coefficients).entries())


def _follows_mass_action(model: Model) -> Outcome:
    """Return whether each rate over the product of its reactants is the same at two states and times."""
    varying = [model._time, *model.species]
    states = list(sample_points(varying, count=2))
    return first_outcome(
        attempt(_same_constants, model, *(values | state for state in states))
        for values in sample_points(model.parameters, count=3)
    )


def _same_constants(model: Model, first: Sample, second: Sample) -> Outcome:
    at_first, at_second = Evaluation(first), Evaluation(second)
    for reaction in model.reactions:
        speed = rate(model, reaction)
        reactants = sp.Mul(*(x**count for x, count in reaction.reactants))
        a, b = at_first.of(speed) / at_first.of(reactants), at_second.of(speed) / at_second.of(reactants)
        if not precise.isfinite(a - b):
            return None
        if not is_close(a, b, EXACT):
            return False
    return True
