"""Maps and chains, step by step. A branching process and a noisy map are first written as chains."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive._analyses.simulate.sde import per_capita_variances
from derive._analyses.simulate.setup import Array, Request, breakdown
from derive._codegen import compile_model
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._model import Draw, Law, Model, Shifted, Table, changed, fresh
from derive._progress import progress


def iterate(request: Request, board: Board) -> Array:
    code = compile_model(request.model)
    start, p = request.start(code)
    random = request.model.kind == "chain"
    y = np.repeat(start[:, None], request.runs, axis=1) if request.runs > 1 else start
    arguments = (p, np.random.default_rng(request.seed)) if random else (p,)
    states = np.empty((len(start), len(request.times), request.runs))
    generation = 0
    with progress("Stepping", request.end) as done:
        for index, stop in enumerate(request.times.tolist()):
            while generation < stop:
                try:
                    y = code.step(np.float64(generation), y, *arguments)
                except ValueError as reason:
                    raise _no_draw(reason, generation) from None
                generation += 1
                if not np.isfinite(y).all():
                    raise breakdown(code.SPECIES, y, generation)
                done(generation)
            states[:, index] = y.reshape(len(y), -1)
    board.say("Each generation is drawn from the laws." if random else "The rule is applied again and again.")
    if len(start) > len(request.model.species):
        board.assume(None, "before the start, each species is constant at its initial value")
    return states


def _no_draw(reason: ValueError, generation: int) -> NotApplicable:
    if "too large" in str(reason):
        return NotApplicable(
            f"After generation {generation} the numbers are too large to draw.", "Stop earlier with --until."
        )
    return NotApplicable(
        f"Generation {generation + 1} cannot be drawn, as a law has an impossible argument: {reason}.",
        "Check the values, and change them with --set. An initial value that is not given is 0.",
    )


def as_chain(model: Model, noisy: bool) -> tuple[Model, Sequence[sp.Symbol]]:
    """The model to step, and its species that are reported by default."""
    if model.offspring is not None:
        chain = _descent(model, model.offspring)
        return chain, chain.species[:1]
    return (_with_noise(model) if noisy else model), model.species


def _descent(model: Model, law: Law) -> Model:
    """The offspring of Z parents are one draw, as each law's sums have a law of their own."""
    size = model.species[0] if model.species else fresh(model, "Z", domain="nonnegative")
    start = Table({size: model.initial.get(size, sp.S.One)})
    if law.name == "Table":
        counts, chances = law.arguments[::2], law.arguments[1::2]
        parents: list[sp.Symbol] = []  # how many have each number of offspring
        for _ in counts:
            parents.append(fresh(model, "parents", domain="nonnegative", avoid=parents))
        draw = Draw(tuple(parents), Law("Multinomial", (size, *chances)))
        children = sp.Add(*(count * Shifted(x, 1) for count, x in zip(counts, parents, strict=True)))
        changes = {"species": (size, *parents), "updates": Table({size: children})}
        return changed(model, offspring=None, initial=start, draws=(draw,), **changes)
    first, *others = law.arguments
    sums = {
        "Bernoulli": Law("Binomial", (size, first)),
        "Geometric": Law("NegativeBinomial", (size, first)),
        **{name: Law(name, (size * first, *others)) for name in ("Poisson", "Binomial", "NegativeBinomial")},
    }
    if law.name not in sums:
        raise NotApplicable(
            f"A {law.name} law gives no whole number of offspring.", "Use Poisson, or a table."
        )
    return changed(
        model, offspring=None, species=(size,), initial=start, draws=(Draw((size,), sums[law.name]),)
    )


def _with_noise(model: Model) -> Model:
    """Each noise is a normal number, drawn anew in each generation. Noise in growth stops at zero."""
    random: dict[sp.Symbol, Law] = {}

    def normal(deviation: sp.Expr) -> sp.Expr:
        shock = fresh(model, "xi", domain="real", avoid=random)
        random[shock] = Law("Normal", (sp.S.Zero, sp.S.One))
        return deviation * shock

    noisy = {parameter: parameter + normal(deviation) for parameter, deviation in model.noise.items()}
    updates = {x: rule.xreplace(noisy) for x, rule in model.updates.items()}
    for x in model.updates if (declared := per_capita_variances(model)) else ():
        rule = updates[x] + sp.Add(*(normal(sd * x ** sp.Rational(power, 2)) for sd, power in declared))
        updates[x] = sp.Max(0, rule, evaluate=False) if x.is_nonnegative else rule
    if not random:
        raise NotApplicable(
            "The model has no source of noise.", "Add a line such as `noise environmental: sigma`."
        )
    return changed(
        model, updates=Table(updates), random=Table(random), parameters=(*model.parameters, *random)
    )
