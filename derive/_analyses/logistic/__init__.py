"""r and K of whatever can be brought to the logistic equation or to one of its relatives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._analyses.population import Population, population, reproduces_itself
from derive._derivation import Equation, Result, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Shifted, Table, cached
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.growth_forms import Form, NoForm, recognised

_LONGEST_CONDITION = 10
_TITLES = {
    "logistic": "logistic",
    "theta-logistic": "theta-logistic",
    "gompertz": "Gompertz",
    "allee": "Allee",
}
_SHAPES = {
    "logistic": "falls linearly with {}",
    "theta-logistic": "is linear in a power of {}",
    "gompertz": "is linear in the logarithm of {}",
    "allee": "is a parabola in {}, which rises before it falls",
}


@dataclass(frozen=True)
class Effect:
    """What r and K do as one parameter grows: `rises`, `falls`, `constant`, or `depends` on the values."""

    r: str
    K: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Logistic(Result, command="logistic"):
    form: str
    variable: sp.Expr
    r: sp.Expr
    K: sp.Expr
    theta: sp.Expr | None
    threshold: sp.Expr | None
    measure: str
    condition: Boolean
    effects: Table[Effect]
    _form: Form
    _named: Form  # with the symbols that stand for r, K and the rest


is_relevant = reproduces_itself


@cached
def logistic(model: Model) -> Logistic:
    one, form = _recognise(model)
    system, x = one.system, one.size
    family = _TITLES[form.name]
    title = f"The discrete {family} model" if system.is_map else f"The {family} equation"
    board = Board(system.model, title, after=[system])
    named, definitions = _name_constants(board, form)
    equation = _equation(named, x, model)
    if definitions or named.rule(x) != one.rule:
        _show_growth(board, one, form)
        board.say(f"So {{}} is {_called(form)}", system.shown)
        board.show(equation)
    else:
        board.say(
            f"As it stands, {{}} is {_called(form)}, with the carrying capacity {{}}.", system.shown, named.K
        )
    if definitions:
        board.say("with")
        board.show(*definitions)
    _interpret(board, form, named)
    _show_relatives(board, named, x)
    board.conclude(f"The population obeys {_called(form)}", show=[equation, *definitions])
    effects = _effects(board, form, named, system.facts.given(form.condition))
    board.check(
        matches(form, one.rule, x, system.facts),
        "With these constants the form equals the model's equation at random points.",
    )
    return board.result(
        Logistic,
        form=form.name,
        variable=one.meaning,
        r=form.r,
        K=form.K,
        theta=form.theta,
        threshold=form.threshold,
        measure=form.measure,
        condition=form.condition,
        effects=effects,
        _form=form,
        _named=named,
    )


def fitted(model: Model) -> Logistic | None:
    """The result for other analyses to build on, if the model has such a form."""
    try:
        return logistic(model)
    except NoForm:
        return None


def _recognise(model: Model) -> tuple[Population, Form]:
    try:
        one = population(model)
        return one, recognised(one.rule, one.size, one.system.facts, one.system.is_map)
    except (NotApplicable, TooLarge) as reason:
        if type(reason) is not NotApplicable:
            raise
        raise NotApplicable(f"The model cannot be brought to logistic form. {reason}") from None


def matches(form: Form, rule: sp.Expr, x: sp.Symbol, facts: Facts) -> bool | None:
    return agree(form.rule(x), rule, facts.given(form.condition).conditions)


def name_for(board: Board, value: sp.Expr, meaning: str, *wishes: str, positive: bool = False) -> sp.Expr:
    """A new symbol for a formula. A single name is kept if the model has taken the usual one."""
    if (value.is_Symbol and wishes[0] in board.model) or isinstance(value, AppliedUndef):
        return value
    return board.symbol(*wishes, meaning=meaning, domain="positive" if positive else "real")


def _name_constants(board: Board, form: Form) -> tuple[Form, list[Equation]]:
    rate = "intrinsic rate of increase" if form.name in ("logistic", "theta-logistic") else "scale of growth"
    named = replace(
        form,
        r=name_for(board, form.r, rate, "r", "r_eff"),
        K=name_for(board, form.K, "carrying capacity", "K", "K_eff", positive=True),
    )
    if form.theta is not None and not form.theta.is_number:
        named = replace(named, theta=name_for(board, form.theta, "shape of regulation", "theta", "nu"))
    if form.threshold is not None and form.threshold != 0:
        named = replace(named, threshold=name_for(board, form.threshold, "Allee threshold", "A", "A_eff"))
    pairs = [(getattr(named, key), getattr(form, key)) for key in ("r", "K", "theta", "threshold")]
    return named, [eq(name, value) for name, value in pairs if name != value]


def _called(form: Form) -> str:
    family = _TITLES[form.name]
    if form.name == "allee":
        return f"logistic growth with a {'weak' if form.weak else 'strong'} Allee effect"
    if form.measure == "sampled":
        return "the logistic equation's solution over one unit of time"
    if form.measure == "log change" and form.name == "logistic":
        return "the discrete logistic model in Ricker's form"
    return f"the {family} equation" if form.measure == "rate" else f"the discrete {family} model"


def _equation(named: Form, x: sp.Symbol, model: Model) -> Equation:
    if named.measure == "rate":
        return eq(notation.derivative(x, model._time), named.rule(x))
    return eq(Shifted(x, 1), named.rule(Shifted(x, 0)))


def _show_growth(board: Board, one: Population, form: Form) -> None:
    x, shown = one.size, one.system.shown
    now, then = Shifted(x, 0), Shifted(x, 1)
    if form.measure == "sampled":
        board.say("In {}, the reciprocal of the multiplier is linear in {}:", shown, x)
        board.show(eq(notation.over(now, then), form.per_head.xreplace({x: now})))
        return
    what, left = {
        "rate": ("growth per head", notation.times(1 / x, notation.derivative(x, board.model._time))),
        "change": ("the change per head", notation.over(then - now, now)),
        "log change": ("the change on the log scale", sp.log(then) - sp.log(now)),
    }[form.measure]
    board.say(f"In {{}}, {what} {_SHAPES[form.name]}:", shown, x)
    board.show(eq(left, form.per_head if form.measure == "rate" else form.per_head.xreplace({x: now})))


def _interpret(board: Board, form: Form, named: Form) -> None:
    if form.threshold is None:
        board.assume(form.condition, "so that growth falls through zero at a positive {}", named.K)
    elif form.weak:
        board.assume(form.condition, "so that growth per head rises at low density")
    else:
        board.assume(
            form.condition, "so that the threshold {} lies between 0 and {}", named.threshold, named.K
        )
        board.say(
            "A population below {} declines, and one between that and {} grows.", named.threshold, named.K
        )
    if sp.Tuple(form.r, form.K).has(board.model._time):
        board.say("The constants vary with time, so {} need not be an equilibrium.", named.K)


def _show_relatives(board: Board, named: Form, x: sp.Symbol) -> None:
    """The Gompertz model on the log scale, and as the limit of the theta-logistic one."""
    r, K, theta = named.r, named.K, named.theta
    if named.name == "gompertz":
        known = [y for y in board.model.species if not y.is_nonnegative and x not in board.model.species]
        X = known[0] if known else board.symbol("X", "y", meaning="log density", domain="real", variable=True)
        logarithm = notation.equals(X, sp.log(x))
        if named.measure == "rate":
            board.say("On the log scale, {}, it is linear:", logarithm)
            board.show(eq(notation.derivative(X, board.model._time), r * (sp.log(K) - X)))
        else:
            exact = named.measure == "log change"
            board.say(
                f"On the log scale, {{}}, it is linear{'' if exact else ' for small changes'}:", logarithm
            )
            board.show(eq(notation.difference(X), r * (sp.log(K) - X), relation="=" if exact else "≈"))
    elif theta is not None and not theta.is_number:
        first = board.symbol("r_1", "r_one", meaning="growth per head at unit density", domain="real")
        board.say(
            "Let {} be growth per head at {}. Held fixed as {}, it gives the Gompertz form:",
            notation.equals(first, r * (1 - K**-theta)),
            notation.equals(x, 1),
            notation.tends(theta, 0),
        )
        general, limit = (x**theta - 1) / (K**theta - 1), sp.log(x) / sp.log(K)
        board.show(eq(first * (1 - general), first * (1 - limit), relation="→"))


def _effects(board: Board, form: Form, named: Form, facts: Facts) -> Table[Effect]:
    """Which parameters move r, K or both, and which way."""
    parameters = [p for p in board.model.parameters if form.r.has(p) or form.K.has(p)]
    trends = {p: (_trend(form.r, p, facts), _trend(form.K, p, facts)) for p in parameters}
    effects = Table((p, Effect(r[0], K[0])) for p, (r, K) in trends.items())
    if not parameters or all(v.is_Symbol or isinstance(v, AppliedUndef) for v in (form.r, form.K)):
        return effects
    board.say(
        "As one parameter grows and the others stay fixed, {} and {} respond as follows.",
        named.r,
        named.K,
        apart=True,
    )
    board.table(("Parameter", named.r, named.K), [(p, r[1], K[1]) for p, (r, K) in trends.items()])
    clauses = []
    for moves, target in (
        ((True, True), text("both {} and {}", named.r, named.K)),
        ((True, False), text("{} alone", named.r)),
        ((False, True), text("{} alone", named.K)),
    ):
        group = [p for p, e in effects.items() if (e.r != "constant", e.K != "constant") == moves]
        clauses += [text("changing {} moves {}", series(group, "or"), target)] if group else []
    sentence = "; ".join(["{}"] * len(clauses))
    tied = all("constant" not in (effect.r, effect.K) for effect in effects.values())
    board.say(f"So {sentence}{': no parameter moves one without the other' * tied}.", *clauses)
    board.conclude(f"Here {sentence}.", *clauses)
    return effects


def _trend(value: sp.Expr, parameter: sp.Symbol, facts: Facts) -> tuple[str, Text]:
    """The word for the result, and the entry of the table."""
    slope = value.diff(parameter)
    signs = facts.signs(slope) - {0}
    if len(signs) < 2:
        word = "constant" if not signs else "rises" if 1 in signs else "falls"
        return word, text(word)
    rising = facts.positive(slope)
    return "depends", text("rises if {}", rising) if size(rising) <= _LONGEST_CONDITION else text("depends")
