"""The sums of a birth-death process, against a direct solution of its first-step equations.

The chain is built from the rates as they are written, count by count, and knows nothing of their zeros.
"""

from __future__ import annotations

import decimal
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

import sympy as sp

from derive._algebra.rational import linear_solutions, numerator_denominator
from derive._algebra.roots import inverted
from derive._analyses.extinction.checks.sums import SumEvaluation
from derive._analyses.extinction.compute.birth_death import BirthDeathSolution
from derive._analyses.extinction.compute.classes import Classes
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.elimination import ARITHMETIC, FiniteChain
from derive._analyses.extinction.compute.rates import NegativeRate, NumericalRates, UndefinedRate
from derive._analyses.extinction.compute.zeros import FARTHEST
from derive._derivation import Check, checked
from derive._limits import Effort, Shown
from derive._model import symbols_in
from derive._numerics.evaluate import Number, evaluate, holds, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import DIFFERENCES, Outcome, attempt, is_close, verdict

_POINTS = 2  # one with every threshold at a count, and one with those between counts that may be
_MARGIN = 4  # counts beyond the last threshold


def check_sums(count: FreeCount, solution: BirthDeathSolution) -> list[Check]:
    """Return the checks of the probability and of the mean time, from every start of a short chain."""
    chains = [_ShortChain(count, solution.classes, point) for point in _points(count, solution.classes)]
    outcomes = [chain.gives(solution.probability, is_time=False) for chain in chains]
    if solution.classes.refuge is None and solution.classes.top is sp.oo and solution.regime != "undecided":
        # The equations have many solutions, and only the large counts tell whether 1 is the least.
        outcomes += [attempt(chain.ends_falling, solution.sums is None) for chain in chains]
    probability = verdict(outcomes)
    time = verdict(chain.gives(solution.mean_time, is_time=True) for chain in chains)
    return [
        checked(
            probability, "At random parameters, the probability from each small count is the chain's own."
        ),
        checked(time, "The mean time solves that chain's first-step equations too."),
    ]


def _points(count: FreeCount, classes: Classes) -> list[Sample]:
    """Return random parameters that meet the assumptions, with the thresholds moved to small counts."""
    conditions = [c.xreplace(count.fixed) for c in (*count.model._conditions, *classes.conditions)]
    symbols = set(symbols_in(*count.rates.values(), *count.others.values())) - {count.species}

    def candidates() -> Iterator[Sample]:
        for number, sample in enumerate(sample_points(symbols, conditions, Effort.ROUNDS)):
            for is_packed in (True, False):
                point = _with_thresholds_moved(sample, classes, is_packed, between=number % 2 == 1)
                is_whole = all(place.xreplace(point).is_Integer for place in classes.whole)
                has_signs = all(point[p].is_positive for p in symbols if p.is_positive)
                if is_whole and has_signs and all(holds(condition, point) for condition in conditions):
                    yield point
                    break

    return list(islice(candidates(), _POINTS))


def _with_thresholds_moved(sample: Sample, classes: Classes, is_packed: bool, between: bool) -> Sample:
    """Return the sample with each threshold at a count: just above the last, or else the next one up."""
    point, settled = dict(sample), set[sp.Symbol]()
    previous = sp.S.One
    for place in classes.places:
        for root in place.args if isinstance(place, sp.Min) else [place]:
            target = sp.floor(previous) + 3 if is_packed else sp.ceiling(root.xreplace(point))
            if between and place not in classes.whole:
                target += sp.S.Half
            movable = sorted(root.free_symbols - settled, key=str)
            gap, _ = inverted(root - target, movable) or (root - target, None)
            solutions = linear_solutions(numerator_denominator(gap)[0], movable)
            for parameter, value in islice(solutions.items(), 1):
                point[parameter] = value.xreplace(point)
            settled |= root.free_symbols
            previous = root.xreplace(point)
    return point


class _ShortChain:
    """The counts up to a `cut`. A jump past it goes on from the value that the formula claims there."""

    def __init__(self, count: FreeCount, classes: Classes, point: Sample) -> None:
        self.n, self.point, self.classes = count.species, point, classes
        self.count = count
        self.rates = NumericalRates(count, point)
        last_place = max(evaluate(place, point).real for place in classes.places)
        top = evaluate(classes.top.xreplace(point), {})
        self.cut = int(min(last_place + _MARGIN, top, Shown.TABLE))

    def gives(self, formula: sp.Expr, is_time: bool) -> Outcome:
        """Return whether the formula is the chain's probability, or its mean time, from every start."""
        rounded = {part: part.xreplace(self.point) for part in formula.atoms(sp.floor, sp.ceiling)}
        formula = formula.xreplace(rounded)
        sums = SumEvaluation(self.point, self.cut + 1)
        try:
            for start in range(1, self.cut + 1):
                extinct, escaped, time = self._fates(start)
                beyond = sums.of(formula, {self.n: self.cut + 1}) if escaped else 0
                expected = (time if is_time else extinct) + escaped * beyond
                claimed = sums.of(formula, {self.n: start})
                if precise.isinf(claimed) != precise.isinf(expected):
                    return False
                if not is_close(claimed, expected, DIFFERENCES, scale=0 if is_time else DIFFERENCES):
                    return False
        except OverflowError:
            return None
        except (NegativeRate, UndefinedRate, ArithmeticError):
            return False if self.classes.is_complete else None
        return True

    def ends_falling(self, is_claimed: bool) -> bool:
        """Return whether deaths outweigh births at a vast count exactly if that `is_claimed`."""
        far = {**self.point, self.n: FARTHEST * sum(self.classes.places)}
        return bool(evaluate(self.count.death, far) > evaluate(self.count.birth, far)) == is_claimed

    def _fates(self, start: int) -> tuple[Number, Number, Number]:
        """Return the chances of reaching 0 and of passing the cut, and the mean time until either."""
        with decimal.localcontext(ARITHMETIC):
            chain = FiniteChain(self.rates, start, self.cut, is_transient=True)
            if start not in chain.jumps:
                return 0, 0, precise.inf
            times = chain.occupation_times([Decimal(count == start) for count in chain.counts])
            escaped = times[-1] * chain.jumps[chain.counts[-1]].get(self.cut + 1, 0)
            is_trapped = not set().union(*chain.jumps.values()) <= {0, *chain.counts, self.cut + 1}
            time = precise.inf if is_trapped else precise.mpf(str(sum(times)))
            return precise.mpf(str(chain.flow_to_zero(times))), precise.mpf(str(escaped)), time
