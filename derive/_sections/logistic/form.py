"""The step from a population's equation to the textbook's form, and the names of its constants."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._derivation import Derivation, Display, Equation, Scheme, eq, notation
from derive._derivation.board import Board
from derive._model import Shifted
from derive._model.symbols import Domain
from derive._theory.growth_forms import GrowthForm
from derive._theory.logistic import LogisticFit
from derive._theory.symbols import Symbols

_FAMILIES = {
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


def title_of(fit: LogisticFit) -> str:
    """Return the title of the section."""
    family = _FAMILIES[fit.form.name]
    return f"The discrete {family} model" if fit.population.system.is_map else f"The {family} equation"


def name_for(
    symbols: Symbols, value: sp.Expr, *wishes: str, meaning: str, domain: Domain = "real"
) -> sp.Expr:
    """Return a symbol defined as the value. A single name is kept if the model has taken the usual one."""
    if (value.is_Symbol and wishes[0] in symbols.model) or isinstance(value, AppliedUndef):
        return value
    return symbols.define(value, *wishes, meaning=meaning, domain=domain)


def name_constants(symbols: Symbols, form: GrowthForm) -> GrowthForm:
    """Return the form with a name in place of r, of K, and of θ and the threshold unless they are plain."""
    rate = "intrinsic rate of increase" if form.name in ("logistic", "theta-logistic") else "scale of growth"
    r = name_for(symbols, form.r, "r", "r_eff", meaning=rate)
    K = name_for(symbols, form.K, "K", "K_eff", meaning="carrying capacity", domain="positive")
    theta, threshold = form.theta, form.threshold
    if theta is not None and not theta.is_number:
        theta = name_for(symbols, theta, "theta", "nu", meaning="shape of regulation")
    if threshold is not None and threshold != 0:
        threshold = name_for(symbols, threshold, "A", "A_eff", meaning="Allee threshold")
    return replace(form, r=r, K=K, theta=theta, threshold=threshold)


def explain_form(board: Board, fit: LogisticFit, named: GrowthForm, before: Derivation) -> Display | Scheme:
    """Write the form with its constants and its condition. Return the display in which the form stands."""
    x, description = fit.population.size, _description(named)
    definitions = board.symbols.definitions
    equation = _equation(named, x, board.model._time)
    shown = before.shown
    if definitions or named.rhs(x) != fit.population.rhs:
        _show_growth(board, fit.form, x, before)
        board.say("So {} is {}", before.shown, description)
        shown = board.show(equation)
    else:
        board.say("As it stands, {} is {}, with the carrying capacity {}.", shown, description, named.K)
    board.show_definitions(definitions, "with")
    _state_condition(board, fit.form, named)
    if named.name == "gompertz":
        _show_log_scale(board, named, x)
    elif named.theta is not None and not named.theta.is_number:
        _show_gompertz_limit(board, named, x)
    results = [equation, *(eq(name, value) for name, value in definitions.items())]
    board.conclude("The population obeys {}", description, show=results)
    return shown


def _description(form: GrowthForm) -> str:
    if form.name == "allee":
        return f"logistic growth with a {'weak' if form.weak else 'strong'} Allee effect"
    if form.measure == "sampled":
        return "the logistic equation's solution over one unit of time"
    if form.measure == "log change" and form.name == "logistic":
        return "the discrete logistic model in Ricker's form"
    family = _FAMILIES[form.name]
    return f"the {family} equation" if form.measure == "rate" else f"the discrete {family} model"


def _equation(named: GrowthForm, x: sp.Symbol, time: sp.Symbol) -> Equation:
    if named.measure == "rate":
        return eq(notation.derivative(x, time), named.rhs(x))
    return eq(Shifted(x, 1), named.rhs(Shifted(x, 0)))


def _show_growth(board: Board, form: GrowthForm, x: sp.Symbol, before: Derivation) -> None:
    """Show the measure of growth by which the form was recognised."""
    shape = _SHAPES[form.name]
    if form.measure == "rate":
        board.say("In {}, growth per head " + shape + ":", before.shown, x)
        board.show(eq(notation.times(1 / x, notation.derivative(x, board.model._time)), form.per_head))
        return
    now, later = Shifted(x, 0), Shifted(x, 1)
    if form.measure == "sampled":
        words, measure = "the reciprocal of the multiplier is linear in {}", notation.over(now, later)
    elif form.measure == "change":
        words, measure = "the change per head " + shape, notation.over(later - now, now)
    else:
        words, measure = "the change on the log scale " + shape, sp.log(later) - sp.log(now)
    board.say("In {}, " + words + ":", before.shown, x)
    board.show(eq(measure, form.per_head.xreplace({x: now})))


def _state_condition(board: Board, form: GrowthForm, named: GrowthForm) -> None:
    K, threshold = named.K, named.threshold
    if threshold is None:
        board.assume(form.condition, "so that growth falls through zero at a positive {}", K)
    elif form.weak:
        board.assume(form.condition, "so that growth per head rises at low density")
    else:
        board.assume(form.condition, "so that the threshold {} lies between 0 and {}", threshold, K)
        board.say("A population below {} declines, and one between that and {} grows.", threshold, K)
    if sp.Tuple(form.r, form.K).has(board.model._time):
        board.say("The constants vary with time, so {} need not be an equilibrium.", K)


def _show_log_scale(board: Board, named: GrowthForm, x: sp.Symbol) -> None:
    """Show that the Gompertz model is linear in log x."""
    X = _log_density(board, x)
    logarithm = notation.equals(X, sp.log(x))
    change = named.r * (sp.log(named.K) - X)
    if named.measure == "change":
        board.say("On the log scale, {}, it is linear for small changes:", logarithm)
        board.show(eq(notation.difference(X), change, relation="≈"))
        return
    board.say("On the log scale, {}, it is linear:", logarithm)
    if named.measure == "rate":
        board.show(eq(notation.derivative(X, board.model._time), change))
    else:
        board.show(eq(notation.difference(X), change))


def _log_density(board: Board, x: sp.Symbol) -> sp.Symbol:
    """Return the symbol of log x, which is the model's own if it was written on the log scale."""
    signed = [y for y in board.model.species if not y.is_nonnegative]
    if signed and x not in board.model.species:
        return signed[0]
    return board.symbols.new("X", "y", meaning="log density", domain="real", variable=True)


def _show_gompertz_limit(board: Board, named: GrowthForm, x: sp.Symbol) -> None:
    """Show that the theta-logistic model tends to Gompertz's as θ → 0."""
    r, K, theta = named.r, named.K, named.theta
    assert theta is not None
    r_1 = board.symbols.new("r_1", "r_one", meaning="growth per head at unit density", domain="real")
    board.say(
        "Let {} be growth per head at {}. Held fixed as {}, it gives the Gompertz form:",
        notation.equals(r_1, r * (1 - K**-theta)),
        notation.equals(x, 1),
        notation.tends(theta, 0),
    )
    general, limit = (x**theta - 1) / (K**theta - 1), sp.log(x) / sp.log(K)
    board.show(eq(r_1 * (1 - general), r_1 * (1 - limit), relation="→"))
