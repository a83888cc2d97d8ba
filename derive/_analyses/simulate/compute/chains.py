"""A branching process and a noisy map, each written as a chain so that its code can be generated."""

from __future__ import annotations

import sympy as sp

from derive._analyses.simulate.compute.sde import require_noise
from derive._errors import NotApplicable
from derive._model import Distribution, Draw, Model, Shifted, Table, changed, fresh
from derive._theory.sde import declared_sources
from derive._theory.system import full_system


def as_chain(model: Model, with_noise: bool) -> tuple[Model, tuple[sp.Symbol, ...]]:
    """Return the model to step, and those of its species that are reported by default."""
    if model.offspring is not None:
        chain = _branching_chain(model, model.offspring)
        return chain, chain.species[:1]
    return (_noisy_map(model) if with_noise else model), model.species


def _branching_chain(model: Model, offspring: Distribution) -> Model:
    """Return the chain of the size Z of a generation, where the offspring of all Z parents are one draw."""
    Z = model.species[0] if model.species else fresh(model, "Z", domain="nonnegative")
    model = changed(model, offspring=None, species=(Z,), initial=Table({Z: model.initial.get(Z, sp.S.One)}))
    if offspring.name != "Table":
        return changed(model, draws=(Draw((Z,), _law_of_sum(offspring, Z)),))
    family_sizes, chances = offspring.arguments[::2], offspring.arguments[1::2]
    parents: list[sp.Symbol] = []  # how many have a family of each size
    for _ in family_sizes:
        parents.append(fresh(model, "parents", domain="nonnegative", avoid=parents))
    draw = Draw(tuple(parents), Distribution("Multinomial", (Z, *chances)))
    children = sp.Add(*(size * Shifted(x, 1) for size, x in zip(family_sizes, parents, strict=True)))
    return changed(model, species=(Z, *parents), draws=(draw,), updates=Table({Z: children}))


def _law_of_sum(law: Distribution, count: sp.Symbol) -> Distribution:
    """Return the law of the sum of so many independent draws."""
    first, *others = law.arguments
    if law.name == "Bernoulli":
        return Distribution("Binomial", (count, first))
    if law.name == "Geometric":
        return Distribution("NegativeBinomial", (count, first))
    if law.name in ("Poisson", "Binomial", "NegativeBinomial"):
        return Distribution(law.name, (count * first, *others))
    raise NotApplicable(f"A {law.name} law gives no whole number of offspring.", "Use Poisson, or a table.")


def _noisy_map(model: Model) -> Model:
    """Return the chain in which each noise is a normal number, drawn anew in each generation.

    A noisy parameter enters the map exactly, and noise in growth stops at zero.
    """
    require_noise(model)
    in_growth = declared_sources(full_system(changed(model, noise=Table())))
    shocks: dict[sp.Symbol, Distribution] = {}

    def normal(deviation: sp.Expr) -> sp.Expr:
        shock = fresh(model, "xi", domain="real", avoid=shocks)
        shocks[shock] = Distribution("Normal", (sp.S.Zero, sp.S.One))
        return deviation * shock

    noisy = {parameter: parameter + normal(deviation) for parameter, deviation in model.noise.items()}
    updates = {}
    for x, rhs in model.updates.items():
        noise = [normal(source.amplitude(x)) for source in in_growth if x in source.direction]
        updates[x] = rhs.xreplace(noisy) + sp.Add(*noise)
        if noise and x.is_nonnegative:
            updates[x] = sp.Max(0, updates[x], evaluate=False)
    return changed(
        model, updates=Table(updates), random=Table(shocks), parameters=(*model.parameters, *shocks)
    )
