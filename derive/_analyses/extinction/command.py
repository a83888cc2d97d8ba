"""The command: the sums in symbols, and the numbers if the model has values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.tidy import tidy
from derive._analyses.extinction.lines import independent_lines, per_head
from derive._analyses.extinction.numbers import Outcome, solve
from derive._analyses.extinction.population import Population, population
from derive._analyses.extinction.rates import FARTHEST
from derive._analyses.extinction.sums import Formulas, Letters, Sums
from derive._derivation import Result, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._errors import NotApplicable, listing
from derive._model import Model, ReadOnly, default_values, initial_values, symbols_in
from derive._numerics.evaluate import evaluate, precise
from derive._syntax.printer import formula_text

_FEW = 5  # terms of a sum that is written out


@dataclass(frozen=True, kw_only=True, eq=False)
class Extinction(Result, command="extinction"):
    """Numbers if the model has values, and otherwise formulas. What is absent or unknown is None."""

    species: sp.Symbol
    start: sp.Expr  # its count at the start; the symbol itself, in formulas for any start
    probability: sp.Expr | None
    mean_time_from_start: sp.Expr | None  # infinite unless extinction is certain
    mean_time: sp.Expr | None = None  # from the quasi-stationary distribution
    mean_time_given_extinction: sp.Expr | None = None
    quasi_stationary: Mapping[int, float] | None = None  # the probability of each count


def extinction(model: Model) -> Extinction:
    counted = population(model)
    named, n = counted.process.model, counted.count
    values, starts = default_values(named), initial_values(named)
    if model.initial.get(n) == 0:
        raise NotApplicable(
            f"{n} starts at 0, so it is extinct already.", f"Give a start, as in --set {n}=1."
        )
    is_given = bool(model.initial) and starts[n] != 0
    start = starts[n] if is_given else n
    needed = symbols_in(*counted.rates.values(), *counted.others, start)
    missing = [symbol for symbol in needed if symbol not in values and symbol != n]
    missing += sorted({f.func for rate in counted.rates.values() for f in rate.atoms(AppliedUndef)}, key=str)
    has_sums = counted.by_one and all(
        other.diff(n).is_nonpositive or other.is_nonnegative for other in counted.others
    )
    each = per_head(counted)
    if missing and not has_sums and not each:
        why = "jumps are larger than one" if not counted.by_one else "another species may run out first"
        raise NotApplicable(
            f"Extinction has no formula in symbols here, as {why}.", f"Give values to {listing(missing)}."
        )
    board = Board(named, "Extinction", after=[counted.process])
    if not has_sums:
        board.say("No jump leaves {}, which is extinction.", notation.equals(n, 0))
    names, has_logarithm = Letters(board), each is not None and 1 in each
    formulas = Sums(board, counted, names).write(bool(missing), not has_logarithm) if has_sums else Formulas()
    if each and formulas.mean_time is not sp.oo:
        formulas = independent_lines(board, counted, names, each, formulas, conclude=bool(missing))
    if missing:
        board.say(
            "With values for {}, the quasi-stationary distribution and the times follow as numbers.",
            series(sp.Symbol(str(name)) for name in missing),
        )
        chance, time, lasting = (None if f is None else _from(start, n, f) for f in formulas)
        return board.result(
            Extinction,
            species=n,
            start=start,
            probability=chance,
            mean_time_from_start=time,
            mean_time=lasting,
        )
    count = _whole(n, start.xreplace(values)) if is_given else counted.barren + 1
    _verify_others(counted, values, count)
    used = series(
        [
            *(
                notation.equals(p, values[p] if values[p].is_Integer else values[p].evalf())
                for p in needed
                if p != n
            ),
            notation.equals(notation.call(n, 0), count),
        ]
    )
    board.say("Now take {}.", used, apart=True)
    if not is_given:
        board.assume(None, "{} starts at {}, as the model gives no count", n, count)
    outcome = solve(counted, values, count)
    if "probability" in outcome.numbers.values:
        found = _numbers(board, counted, names, outcome)
    else:
        found = _from_formula(board, n, formulas.probability, {**values, n: sp.Integer(count)})
    return board.result(Extinction, species=n, start=sp.Integer(count), **found)


def _from(start: sp.Expr, n: sp.Symbol, formula: sp.Expr) -> sp.Expr:
    """The formula for this start. A sum over the counts below it is written out if they are few."""
    if start not in range(_FEW + 1):
        return formula.xreplace({n: start})

    def written_out(total: sp.Sum) -> sp.Expr:
        *inner, (index, low, high) = total.limits
        if not high.has(n) or (total.has(sp.Product) and start > 1):
            return total
        body = sp.Sum(total.function, *inner) if inner else total.function
        return sp.Add(*(body.xreplace({index: sp.Integer(k)}) for k in range(low, high.subs(n, start) + 1)))

    found = formula.xreplace({total: written_out(total) for total in formula.atoms(sp.Sum)}).xreplace(
        {n: start}
    )
    return found if found.has(sp.Sum, sp.Product) or not formula.has(sp.Sum) else tidy(found)


def _whole(what: sp.Expr, number: sp.Expr) -> int:
    if not (number.is_Integer and number >= 0):
        raise NotApplicable(
            f"Extinction needs counts, and {formula_text(what)} starts at {formula_text(number)}.",
            "Give whole numbers as initial values and totals.",
        )
    return int(number)


def _verify_others(counted: Population, values: Mapping[sp.Symbol, sp.Expr], count: int) -> None:
    species = [x for x in (*counted.process.variables, *counted.process.eliminated) if x != counted.count]
    for x, formula in zip(species, counted.others, strict=True):
        if formula.has(counted.count):
            _whole(x, formula.xreplace({**values, counted.count: sp.Integer(count)}))


def _number(value: Decimal) -> sp.Expr:
    return sp.Integer(int(value)) if value in (0, 1) else sp.Float(precise.mpf(f"{value:.11e}"), 15)


def _numbers(board: Board, counted: Population, names: Letters, outcome: Outcome) -> dict[str, Any]:
    n, numbers = counted.count, outcome.numbers
    values = {name: _number(value) for name, value in numbers.values.items()}
    _explain_method(board, counted, outcome)
    time = values.get("from_start") if numbers.is_certain and not _lingers(outcome) else sp.oo
    _announce(board, _verdict(n, values, numbers.is_certain, time))
    if numbers.distribution:
        _quasi_stationary(board, n, names.tau, numbers.distribution, values["quasi_stationary"])
    elif numbers.is_certain:
        board.say("No quasi-stationary distribution was found.")
    if values["probability"] != 0:
        board.check(
            numbers.is_balanced, "With the times found, each count is left as often as it is entered."
        )
    shares = {count: float(share) for count, share in numbers.distribution.items() if float(share)}
    return {
        "probability": values["probability"],
        "mean_time_from_start": time,
        "mean_time": values.get("quasi_stationary"),
        "mean_time_given_extinction": time if numbers.is_certain else values.get("given_extinction"),
        "quasi_stationary": ReadOnly(shares) if shares else None,
    }


def _lingers(outcome: Outcome) -> bool:
    return outcome.tail.lingers and outcome.numbers.cut is not None


def _verdict(n: sp.Symbol, values: Mapping[str, sp.Expr], is_certain: bool, time: sp.Expr | None) -> Text:
    if values["probability"] == 0:
        return text("no sequence of jumps takes {} to 0.", n)
    if not is_certain:
        later = values.get("given_extinction")
        duration = () if later is None else text(" If it does, that takes the mean time {}.", later)
        return text("{} dies out with probability {}.{}", n, values["probability"], duration)
    if time is None:
        return text("{} dies out with certainty. The mean time is finite, but its sum did not settle.", n)
    if time is sp.oo:
        return text("{} dies out with certainty, but the mean time is infinite.", n)
    return text("{} dies out with certainty, after the mean time {}.", n, time)


def _announce(board: Board, verdict: Text) -> None:
    board.say("From this start, {}", verdict)
    board.conclude("At the default values, {}", verdict)


def _from_formula(
    board: Board, n: sp.Symbol, probability: sp.Expr | None, values: Mapping[sp.Symbol, sp.Expr]
) -> dict[str, Any]:
    """A process that only just escapes needs more counts than can be summed."""
    if probability is None or probability.has(sp.Sum):
        raise NotApplicable(
            "The probability of extinction does not settle as more counts are taken in, as the process is "
            "nearly critical."
        )
    chance = sp.Float(evaluate(probability, values), 15)
    _announce(board, _verdict(n, {"probability": chance}, False, sp.oo))
    return {"probability": chance, "mean_time_from_start": sp.oo}


def _explain_method(board: Board, counted: Population, outcome: Outcome) -> None:
    cut, far = outcome.numbers.cut, outcome.tail
    words = "The equations are solved count by count with no subtraction, so that no digits cancel."
    if cut is None:
        board.say(words)
        return
    beyond = "counts as survival" if far.escapes else "is left out"
    words += f" A jump past the count {cut:,} {beyond}."
    error = sp.Float(max(float(outcome.error), 1e-15), 1)
    board.say(
        words + " The last widening of this cut changed no result by more than a fraction {}.",
        sp.Float(str(error)),
    )
    if far.end is None and not all(
        rate.is_rational_function(counted.count) for rate in counted.rates.values()
    ):
        board.assume(None, "the rates keep the trend that they have up to the count {}", sp.Float(FARTHEST))


def _quasi_stationary(
    board: Board, n: sp.Symbol, tau: sp.Symbol, shares: Mapping[int, Decimal], time: sp.Expr
) -> None:
    mean = sum(count * float(share) for count, share in shares.items())
    spread = sum((count - mean) ** 2 * float(share) for count, share in shares.items()) ** 0.5
    board.say(
        "Given survival, {} settles to a quasi-stationary distribution with mean {} and standard deviation "
        "{}. From there the mean time to extinction is",
        *(n, mean, round(spread, 6)),
    )
    board.show(eq(tau, time, relation="≈"))
    board.conclude("From the quasi-stationary distribution, the mean time is {}.", time)
