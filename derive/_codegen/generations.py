"""The step from one generation to the next: a map's rule, or a chain's draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._codegen.body import Body
from derive._codegen.frame import Frame, Function
from derive._codegen.slopes import Slopes
from derive._codegen.straight import jacobian
from derive._errors import NotApplicable
from derive._model import Distribution, Shifted

_SAMPLERS = {
    "Bernoulli": "_binomial(rng, 1, {0}, size)",
    "Binomial": "_binomial(rng, {0}, {1}, size)",
    "Poisson": "rng.poisson({0}, size).astype(float)",
    "Geometric": "rng.geometric({0}, size) - 1.0",
    # As a mixture, which takes any shape from 0 up.
    "NegativeBinomial": "rng.poisson(rng.gamma({0}, 1 / ({1}) - 1, size), size).astype(float)",
    "Normal": "rng.normal({0}, {1}, size)",
    "LogNormal": "rng.lognormal({0}, {1}, size)",
    "Gamma": "rng.gamma({0}, {1}, size)",
    "Beta": "rng.beta({0}, {1}, size)",
    "Uniform": "rng.uniform({0}, {1}, size)",
}


def functions(frame: Frame) -> list[Function]:
    rules = {x: _carried(frame, x) for x in frame.state}
    if frame.model.kind == "chain":
        return [
            _step(
                frame, rules, "t, y, p, rng", "One random generation after y, drawn from the Generator rng."
            )
        ]
    slopes = Slopes(frame.state)
    entries = {(x, by): slope for x, rule in rules.items() for by, slope in slopes(rule).items()}
    return [
        _step(frame, rules, "t, y, p", "The generation after y, in the order of SPECIES."),
        jacobian(frame, entries, "J[i, j] is the derivative of step[i] by y[j]."),
    ]


def _carried(frame: Frame, x: sp.Basic) -> sp.Expr:
    """What a row of the state holds one generation later."""
    if isinstance(x, Shifted):
        species, steps = x.args
        return species if steps == -1 else Shifted(species, steps + 1)
    drawn = any(x in draw.targets for draw in frame.model.draws)
    return Shifted(x, 1) if drawn else frame.model.updates.get(x, x)


def _step(frame: Frame, rules: Mapping[sp.Basic, sp.Expr], arguments: str, doc: str) -> Function:
    model = frame.model
    laws = [*model.random.values(), *(draw.law for draw in model.draws)]
    body = frame.body([*rules.values(), *(argument for law in laws for argument in law.arguments)])
    if laws:
        body.arithmetic = False
        body.assign("size", f"{frame.helper('_shape')}({frame.inputs()})")
    for parameter in _in_order(model.random):
        body.assign(body.names.of[parameter], _sample(frame, body, model.random[parameter]))
    for draw in model.draws:
        _draw(frame, body, draw.targets, draw.law)
    rows = []
    for x, rule in rules.items():
        rows.append(body.text(rule))
        if x in model.updates:
            name = body.names.fresh(f"{x.name}_next")
            body.assign(name, rows.pop())
            rows.append(name)
    frame.stack(body, rows)
    return frame.function("step", arguments, doc, body)


def _draw(frame: Frame, body: Body, species: Sequence[sp.Symbol], law: Distribution) -> None:
    """Add the line that draws the next values of some species, which later formulas then use by name."""
    sample = _sample(frame, body, law)
    targets = [body.names.fresh(f"{x.name}_next") for x in species]
    body.names.of |= {Shifted(x, 1): name for x, name in zip(species, targets, strict=True)}
    is_tuple_of_one = law.name == "Multinomial" and len(targets) == 1
    body.assign(f"({targets[0]},)" if is_tuple_of_one else ", ".join(targets), sample)


def _in_order(random: Mapping[sp.Symbol, Distribution]) -> list[sp.Symbol]:
    """The random parameters, each after those in its law."""
    done: list[sp.Symbol] = []
    while waiting := [parameter for parameter in random if parameter not in done]:
        ready = [q for q in waiting if not any(part.has(*waiting) for part in random[q].arguments)]
        if not ready:
            raise NotApplicable(
                f"The law of {waiting[0]} depends on itself.", "Give it a law in the other parameters."
            )
        done += ready
    return done


def _sample(frame: Frame, body: Body, law: Distribution) -> str:
    parts = [body.text(argument) for argument in law.arguments]
    if law.name in ("Bernoulli", "Binomial", "Multinomial", "Table"):
        frame.helper("_binomial")
    if law.name == "Multinomial":
        return f"{frame.helper('_multinomial')}(rng, {parts[0]}, [{', '.join(parts[1:])}], size)"
    if law.name == "Table":
        counts = f"{frame.helper('_multinomial')}(rng, 1, [{', '.join(parts[1::2])}], size)"
        return f"np.select([hit > 0 for hit in {counts}], [{', '.join(parts[::2])}], np.nan)"
    return _SAMPLERS[law.name].format(*parts)
