"""The probability laws of the language: what each requires, its moments, and means of formulas over it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.exponentials import Shape, exponential_terms
from derive._algebra.logs import exponential
from derive._algebra.rational import is_defined
from derive._limits import Effort
from derive._model import Distribution
from derive._syntax.size import size


@dataclass(frozen=True)
class Family:
    """Each field is a function of the law's arguments; those with a variable take it first."""

    roles: tuple[str, ...]  # of the arguments: chance, count, positive, size (at least 0) or real
    mean: Callable[..., sp.Expr]
    variance: Callable[..., sp.Expr]
    support: Callable[..., tuple[Any, Any]]
    weight: Callable[..., sp.Expr]  # the mass function, or the density
    draw: Callable[..., Any]  # takes a NumPy generator, and arrays
    generating: Callable[..., sp.Expr] | None = None  # E[s^X], for a law on 0, 1, 2, …


def _bell(x: sp.Expr, centre: sp.Expr, deviation: sp.Expr) -> sp.Expr:
    return sp.exp(-((x - centre) ** 2) / (2 * deviation**2)) / (deviation * sp.sqrt(2 * sp.pi))


FAMILIES = {
    "Bernoulli": Family(
        ("chance",),
        mean=lambda p: p,
        variance=lambda p: p * (1 - p),
        support=lambda p: (0, 1),
        weight=lambda k, p: p**k * (1 - p) ** (1 - k),
        draw=lambda generator, p: generator.binomial(1, p),
        generating=lambda s, p: 1 - p + p * s,
    ),
    "Binomial": Family(
        ("count", "chance"),
        mean=lambda n, p: n * p,
        variance=lambda n, p: n * p * (1 - p),
        support=lambda n, p: (0, n),
        weight=lambda k, n, p: sp.binomial(n, k) * p**k * (1 - p) ** (n - k),
        draw=lambda generator, n, p: generator.binomial(n, p),
        generating=lambda s, n, p: (1 - p + p * s) ** n,
    ),
    "Poisson": Family(
        ("size",),
        mean=lambda m: m,
        variance=lambda m: m,
        support=lambda m: (0, sp.oo),
        weight=lambda k, m: sp.exp(-m) * m**k / sp.factorial(k),
        draw=lambda generator, m: generator.poisson(m),
        generating=lambda s, m: sp.exp(m * (s - 1)),
    ),
    "Geometric": Family(
        ("chance",),
        mean=lambda p: (1 - p) / p,
        variance=lambda p: (1 - p) / p**2,
        support=lambda p: (0, sp.oo),
        weight=lambda k, p: p * (1 - p) ** k,
        draw=lambda generator, p: generator.geometric(p) - 1,
        generating=lambda s, p: p / (1 - (1 - p) * s),
    ),
    "NegativeBinomial": Family(
        ("size", "chance"),
        mean=lambda r, p: r * (1 - p) / p,
        variance=lambda r, p: r * (1 - p) / p**2,
        support=lambda r, p: (0, sp.oo),
        weight=lambda k, r, p: sp.gamma(k + r) / (sp.gamma(r) * sp.factorial(k)) * p**r * (1 - p) ** k,
        draw=lambda generator, r, p: generator.poisson(generator.gamma(r, (1 - p) / p)),
        generating=lambda s, r, p: (p / (1 - (1 - p) * s)) ** r,
    ),
    "Normal": Family(
        ("real", "size"),
        mean=lambda mu, sigma: mu,
        variance=lambda mu, sigma: sigma**2,
        support=lambda mu, sigma: (-sp.oo, sp.oo),
        weight=_bell,
        draw=lambda generator, mu, sigma: generator.normal(mu, sigma),
    ),
    "LogNormal": Family(
        ("real", "size"),
        mean=lambda mu, sigma: sp.exp(mu + sigma**2 / 2),
        variance=lambda mu, sigma: (sp.exp(sigma**2) - 1) * sp.exp(2 * mu + sigma**2),
        support=lambda mu, sigma: (0, sp.oo),
        weight=lambda x, mu, sigma: _bell(sp.log(x), mu, sigma) / x,
        draw=lambda generator, mu, sigma: generator.lognormal(mu, sigma),
    ),
    "Gamma": Family(
        ("size", "size"),
        mean=lambda k, theta: k * theta,
        variance=lambda k, theta: k * theta**2,
        support=lambda k, theta: (0, sp.oo),
        weight=lambda x, k, theta: x ** (k - 1) * sp.exp(-x / theta) / (sp.gamma(k) * theta**k),
        draw=lambda generator, k, theta: generator.gamma(k, theta),
    ),
    "Beta": Family(
        ("positive", "positive"),
        mean=lambda a, b: a / (a + b),
        variance=lambda a, b: a * b / ((a + b) ** 2 * (a + b + 1)),
        support=lambda a, b: (0, 1),
        weight=lambda x, a, b: (
            x ** (a - 1) * (1 - x) ** (b - 1) * sp.gamma(a + b) / sp.gamma(a) / sp.gamma(b)
        ),
        draw=lambda generator, a, b: generator.beta(a, b),
    ),
    "Uniform": Family(
        ("real", "real"),
        mean=lambda a, b: (a + b) / 2,
        variance=lambda a, b: (b - a) ** 2 / 12,
        support=lambda a, b: (a, b),
        weight=lambda x, a, b: 1 / (b - a),
        draw=lambda generator, a, b: generator.uniform(a, b),
    ),
}


def outcomes(law: Distribution) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Return each value with its chance, for a law that has only a few."""
    if law.name == "Table":
        return list(zip(law.arguments[::2], law.arguments[1::2], strict=True))
    if law.name not in ("Bernoulli", "Binomial"):
        return None
    _, trials = support(law)
    if not trials.is_Integer or trials > Effort.DEGREE:
        return None
    return [(k, weight(law, k)) for k in map(sp.Integer, range(trials + 1))]


def marginal(law: Distribution, index: int) -> Distribution:
    """Return the law of one of the variables that are drawn together."""
    return (
        Distribution("Binomial", (law.arguments[0], law.arguments[index + 1]))
        if law.name == "Multinomial"
        else law
    )


def mean(law: Distribution) -> sp.Expr:
    """Return the mean of a law of one variable."""
    if law.name == "Table":
        return sp.Add(*(value * chance for value, chance in outcomes(law) or ()))
    return FAMILIES[law.name].mean(*law.arguments)


def variance(law: Distribution) -> sp.Expr:
    """Return the variance of a law of one variable."""
    if law.name == "Table":
        values, chances = law.arguments[::2], law.arguments[1::2]
        centres = values[:3] if sp.Add(*chances) == 1 else ()  # the remaining chance is usually an early one
        return min((_variance_about(law, centre) for centre in (sp.S.Zero, *centres)), key=size)
    return FAMILIES[law.name].variance(*law.arguments)


def _variance_about(law: Distribution, centre: sp.Expr) -> sp.Expr:
    """Return the variance of a table. The chance of the centre drops out, which helps if it is 1 - p - q."""
    first, second = (
        sp.Add(*((value - centre) ** n * chance for value, chance in outcomes(law) or ())) for n in (1, 2)
    )
    return second - first**2


def covariance(law: Distribution, i: int, j: int) -> sp.Expr:
    """Return the covariance of two variables that are drawn together; of one with itself, its variance."""
    if i == j:
        return variance(marginal(law, i))
    return -law.arguments[0] * law.arguments[i + 1] * law.arguments[j + 1]


def support(law: Distribution) -> tuple[sp.Expr, sp.Expr]:
    """Return the least and the greatest value."""
    if law.name == "Table":
        return sp.Min(*law.arguments[::2]), sp.Max(*law.arguments[::2])
    low, high = FAMILIES[law.name].support(*law.arguments)
    return sp.S(low), sp.S(high)


def weight(law: Distribution, value: sp.Expr) -> sp.Expr:
    """Return the mass function of a named law on the counts, or else its density."""
    return FAMILIES[law.name].weight(value, *law.arguments)


def is_counting(law: Distribution) -> bool:
    """Return whether its values are among 0, 1, 2, …. A name in a table is taken to be one of these."""
    if law.name == "Table":
        return all(not k.is_number or (k.is_Integer and k >= 0) for k in law.arguments[::2])
    return law.name == "Multinomial" or FAMILIES[law.name].generating is not None


def generating_function(law: Distribution, s: sp.Expr) -> sp.Expr | None:
    """Return E[s^X]; None unless X is a count."""
    if law.name == "Table":
        return sp.Add(*(chance * s**value for value, chance in outcomes(law) or ()))
    generating = FAMILIES[law.name].generating
    return generating(s, *law.arguments) if generating else None


def arguments_as(law: Distribution, role: str) -> list[sp.Expr]:
    """Return the arguments that play this role."""
    if law.name == "Table":
        roles = ("real", "chance") * (len(law.arguments) // 2)
    elif law.name == "Multinomial":
        roles = ("count", *["chance"] * (len(law.arguments) - 1))
    else:
        roles = FAMILIES[law.name].roles
    return [argument for argument, own in zip(law.arguments, roles, strict=True) if own == role]


def requirements(law: Distribution) -> list[Boolean]:
    """Return what the arguments must satisfy for this to be a probability law."""
    chances = arguments_as(law, "chance")
    total = sp.Add(*chances)
    needed = [
        sp.Ge(x, 0, evaluate=False) for role in ("chance", "count", "size") for x in arguments_as(law, role)
    ]
    needed += [sp.Gt(x, 0, evaluate=False) for x in arguments_as(law, "positive")]
    if law.name in ("Geometric", "NegativeBinomial"):
        needed.append(sp.Gt(total, 0, evaluate=False))
    if law.name == "Uniform":
        needed.append(sp.Lt(*law.arguments, evaluate=False))
    if chances:
        needed.append(sp.Rel(total, 1, "==" if law.name == "Table" else "<=", evaluate=False))
    return needed


def draw(name: str, generator: Any, arguments: Any) -> Any:
    """Return one row of random values for each variable, given one row for each argument.

    Raises ValueError where the arguments make no law.
    """
    import numpy as np

    if name == "Table":
        place = (generator.random(arguments.shape[1]) > np.cumsum(arguments[1:-1:2], axis=0)).sum(axis=0)
        return np.take_along_axis(arguments[::2], place[None], axis=0)
    if name not in ("Binomial", "Multinomial"):
        return [FAMILIES[name].draw(generator, *arguments)]
    count, chances = np.rint(arguments[0]), arguments[1:]
    if not np.allclose(count, arguments[0]):
        raise ValueError("a count is not whole")
    if name == "Binomial":
        return [FAMILIES[name].draw(generator, count.astype(int), *chances)]
    return generator.multinomial(count.astype(int), np.vstack([chances, 0 * count]).T).T[:-1]


def expectation(
    formula: sp.Expr, variables: Sequence[sp.Symbol], law: Distribution, finite_if: list[Boolean]
) -> sp.Expr | None:
    """Return the mean of a formula whose variables follow the law; None if no closed form is known.

    The conditions under which that mean is finite are added to `finite_if`.
    """
    if not formula.has(*variables):
        return formula
    x = variables[0]
    if law.name == "LogNormal":
        y = sp.Dummy("y", real=True)
        logarithmic = sp.expand_log(formula.xreplace({x: sp.exp(y)}))
        return expectation(logarithmic, [y], Distribution("Normal", law.arguments), finite_if)
    terms = exponential_terms(formula, variables) if law.name != "Table" else None
    means = [_of_shape(shape, law, finite_if) for shape in terms or ()]
    if terms is not None and None not in means:
        return sp.Add(*map(sp.Mul, terms.values(), means))
    listed = outcomes(law)
    if listed:
        total = sp.Add(*(chance * formula.xreplace({x: value}) for value, chance in listed))
        return total if is_defined(total) else None
    return None


def _of_shape(shape: Shape, law: Distribution, finite_if: list[Boolean]) -> sp.Expr | None:
    """Return E[X^k exp(r X)] for the powers k and rates r of the shape; None if no closed form is known."""
    power, rate = shape.powers[0], shape.rates[0]
    if not all(k.is_Integer and abs(k) <= Effort.DEGREE for k in shape.powers):
        return None
    if law.name in ("Beta", "Gamma", "Uniform") and rate == 0:
        return _moment(law, int(power), finite_if)
    if min(shape.powers) < 0 or law.name == "Beta":
        return None
    if law.name == "Gamma":
        finite_if.append(sp.Lt(rate * law.arguments[1], 1, evaluate=False))
    if law.name in ("Geometric", "NegativeBinomial") and rate != 0:
        finite_if.append(sp.Lt((1 - law.arguments[-1]) * exponential(rate), 1, evaluate=False))
    return _by_differentiation(shape, law)


def _by_differentiation(shape: Shape, law: Distribution) -> sp.Expr:
    """Return E[X^k exp(r X)] as the k-th derivative of the moment generating function at r."""
    rates = {sp.Dummy("r"): rate for rate in shape.rates}
    arguments = {sp.Dummy("a"): argument for argument in law.arguments}
    derivative = _moment_generating(Distribution(law.name, tuple(arguments)), list(rates))
    for r, k in zip(rates, shape.powers, strict=True):
        if k > 0:
            derivative = derivative.diff(r, k, simplify=False)
    exponentials = {sp.exp(r): exponential(rate) for r, rate in rates.items()}
    return derivative.xreplace(exponentials | rates).xreplace(arguments)


def _moment_generating(law: Distribution, rates: Sequence[sp.Symbol]) -> sp.Expr:
    """Return E[exp(r·X)], with one rate r for each variable."""
    r = rates[0]
    match law.name:
        case "Multinomial":
            trials, *chances = law.arguments
            terms = [p * (sp.exp(rate) - 1) for p, rate in zip(chances, rates, strict=True)]
            return (1 + sp.Add(*terms)) ** trials
        case "Normal":
            mu, sigma = law.arguments
            return sp.exp(mu * r + (sigma * r) ** 2 / 2)
        case "Gamma":
            k, theta = law.arguments
            return (1 - theta * r) ** -k
        case "Uniform":
            a, b = law.arguments
            return (sp.exp(b * r) - sp.exp(a * r)) / ((b - a) * r)
    return generating_function(law, sp.exp(r))


def _moment(law: Distribution, k: int, finite_if: list[Boolean]) -> sp.Expr:
    """Return E[X^k] for a beta, gamma or uniform law; k may be negative."""
    a, b = law.arguments
    if k < 0:
        finite_if.append(sp.Gt(a, 0 if law.name == "Uniform" else -k, evaluate=False))
    if law.name == "Uniform":
        return (sp.log(b / a) if k == -1 else (b ** (k + 1) - a ** (k + 1)) / (k + 1)) / (b - a)
    return sp.rf(a, k) * (b**k if law.name == "Gamma" else 1 / sp.rf(a + b, k))
