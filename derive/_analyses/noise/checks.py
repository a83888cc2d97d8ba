"""The checks of the noise: its formulas against a process of finite differences, at several values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sympy as sp

from derive._analyses.noise.compute import StationaryNoise
from derive._analyses.noise.compute.linear_process import LinearProcess
from derive._derivation import Check, checked
from derive._errors import NotApplicable
from derive._numerics.evaluate import Evaluation, evaluate, holds, significant_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT, Outcome, attempt, is_close, verdict
from derive._theory.closed_forms import approximate, is_closed_form
from derive._theory.history import constant_history
from derive._theory.jump_process import JumpProcess, jump_process
from derive._theory.proper_rates import negative_state
from derive._theory.transfer_function.scan import confirms_peak

# Relative tolerances. The floats here have been through a linear solver, or an integral too.
_SOLVED = 1e-6
_INTEGRATED = 1e-5
_NEGLIGIBLE = 1e-9  # of the largest variance or power, whose rounding the others share


class Trial(NamedTuple):
    """Values of the parameters, and the process in floats at them."""

    sample: Sample
    process: LinearProcess


Comparison = Callable[[StationaryNoise, Trial], Outcome]


def check_noise(noise: StationaryNoise) -> list[Check]:
    """Return the checks of the fields of the result. One with nothing to compare is left out."""
    point, approximation = noise.point, noise.approximation
    random = trials(noise, point.samples)
    default = trials(noise, [] if point.values is None else [point.values]) if point.symbolic else random

    def check(compare: Comparison, among: Sequence[Trial], claim: str) -> Check:
        return checked(verdict(attempt(compare, noise, trial) for trial in among), claim)

    where = "At random parameters" if point.symbolic else "At the default values"
    claim = f"{where}, each spectrum equals that of finite differences, summed source by source."
    checks = [check(spectra_match, random, claim)]
    if approximation.covariance is not None:
        claim = "The covariances equal the numerical integrals of the spectra."
        checks.append(check(integrals_match, random, claim))
    elif default and not approximation.has_delay:
        claim = "The covariances solve the Lyapunov equation of finite differences."
        checks.append(check(lyapunov_matches, default, claim))
    if any(fluctuation.peaks for fluctuation in noise.fluctuations):
        checks.append(check(peaks_match, random[:1], "A scan of the frequencies finds the same peaks."))
    return checks + _check_correlations(noise, random, default) + _check_the_others(noise, default)


def _check_correlations(noise: StationaryNoise, random: list[Trial], default: list[Trial]) -> list[Check]:
    formulas = [formula for formula in noise.autocorrelation.values() if formula is not None]
    outcomes = []
    if any(map(is_closed_form, formulas)):
        outcomes.append(verdict(attempt(correlations_match, noise, trial, True) for trial in random))
    if not all(map(is_closed_form, formulas)):
        outcomes.append(verdict(attempt(correlations_match, noise, trial, False) for trial in default))
    if not outcomes:
        return []
    return [checked(verdict(outcomes), "The autocorrelations agree with a numerical matrix exponential.")]


def _check_the_others(noise: StationaryNoise, default: list[Trial]) -> list[Check]:
    checks = []
    if noise.numerical is not None:
        outcome = verdict(attempt(numbers_match, noise, trial) for trial in default)
        checks.append(checked(outcome, "The numbers at the default values agree with the formulas."))
    if noise.exact:
        claim = "Midway between random states, each rate is the mean of its values at them."
        checks.append(checked(attempt(rates_are_linear, noise), claim))
    if noise.exact and noise.capacities and noise.point.values is not None:
        with suppress(NotApplicable):  # the counts change by fractions, or some follow equations
            checks.append(_check_reach(jump_process(noise.point.system.model)))
    return checks


def _check_reach(process: JumpProcess) -> Check:
    is_proper = negative_state(process, dict.fromkeys(process.variables, 0)) is None
    return checked(is_proper, "A search of the counts that can be reached meets no negative rate.")


def trials(noise: StationaryNoise, samples: Iterable[Sample]) -> list[Trial]:
    """Return a trial for each sample at which the process has values and is not unstable."""
    made = []
    for sample in samples:
        with suppress(ArithmeticError):
            process = LinearProcess(noise.approximation, sample)
            if process.may_be_stable:
                made.append(Trial(sample, process))
    return made


def spectra_match(noise: StationaryNoise, trial: Trial) -> Outcome:
    """Return whether each spectrum, and each parameter's part of it, is right at a middling frequency.

    Numbers are compared at a low and a high frequency too, as they rest on many roots.
    """
    rates = abs(trial.process.eigenvalues)
    ends = [] if noise.point.symbolic else [0.3 * rates.min(), 2 * rates.max()]
    frequencies = [0.7 * math.sqrt(rates.min() * rates.max()), *ends]
    return all(_spectra_match_at(noise, trial, float(omega)) for omega in frequencies)


def _spectra_match_at(noise: StationaryNoise, trial: Trial, omega: float) -> bool:
    by_source = trial.process.spectra_by_source(omega)
    whole = by_source.sum(axis=1)
    pairs = list(zip(noise.spectrum.values(), whole, strict=True))
    for j, source in enumerate(noise.approximation.sources):
        if source.parameter is not None:
            pairs += zip(noise.parameter_spectrum[source.parameter].values(), by_source[:, j], strict=True)
    at, floor = Evaluation(trial.sample | {noise.frequency: omega}), _NEGLIGIBLE * whole.max()
    return all(is_close(at.of(formula), power, _SOLVED, floor) for formula, power in pairs)


def integrals_match(noise: StationaryNoise, trial: Trial) -> Outcome:
    """Return whether the covariances, and the Fano factors times the means, are the integrated spectra."""
    return _covariances_match(noise, trial, trial.process.integrated_spectra())


def lyapunov_matches(noise: StationaryNoise, trial: Trial) -> Outcome:
    """Return whether they are those that the Lyapunov equation of the trial's own process gives."""
    return _covariances_match(noise, trial, trial.process.covariance())


def _covariances_match(noise: StationaryNoise, trial: Trial, expected: Any) -> Outcome:
    if expected is None:
        return None
    at, floor, outcomes = Evaluation(trial.sample), _NEGLIGIBLE * expected.max(), []
    for i, (x, row) in enumerate(noise.covariance.items()):
        pairs = list(enumerate(row.values()))
        if noise.fano[x] is not None:
            pairs.append((i, noise.fano[x] * noise.mean[x]))
        for j, formula in pairs:
            if formula is not None and noise.covariance[x][x] is not sp.oo:
                scale = max(math.sqrt(abs(expected[i, i] * expected[j, j])), floor)
                outcomes.append(is_close(at.of(formula), expected[i, j], _INTEGRATED, scale))
    return verdict(outcomes)


def peaks_match(noise: StationaryNoise, trial: Trial) -> Outcome:
    """Return whether a scan finds each peak as high, and finds one just where there is said to be one."""
    outcomes: list[Outcome] = []
    for k, (x, resonance) in enumerate(noise.resonance.items()):
        if resonance is None:
            continue
        seen, place = trial.process.peak(k), None
        if is_closed_form(noise.peak_frequency[x]):
            # By its height, as the place of a flat peak is hard to find.
            place = float(evaluate(noise.peak_frequency[x], trial.sample).real)
            outcomes.append(is_close(trial.process.spectra(place)[k], seen.height))
        resonates = holds(resonance, trial.sample)
        if resonates is not None:
            outcomes.append(confirms_peak(seen, resonates, place in (0, math.inf)))
    return verdict(outcomes)


def correlations_match(noise: StationaryNoise, trial: Trial, closed: bool = True) -> Outcome:
    """Return whether the autocorrelations that are `closed` forms, or else the others, are right at a lag."""
    lag = 1 / abs(trial.process.eigenvalues).max()
    at = Evaluation(trial.sample | {noise.lag: lag})
    outcomes = []
    for formula, seen in zip(noise.autocorrelation.values(), trial.process.correlations(lag), strict=True):
        if formula is not None and is_closed_form(formula) == closed:
            outcomes.append(None if math.isnan(seen) else is_close(at.of(formula), seen, _SOLVED, scale=1))
    return verdict(outcomes)


def numbers_match(noise: StationaryNoise, trial: Trial) -> Outcome:
    """Return whether `numerical` holds the values of the formulas. The trial is at the default values."""
    numbers = noise.numerical
    assert numbers is not None
    variances = {x: abs(row[x] or 0) for x, row in numbers.covariance.items()}
    largest = max((variance for variance in variances.values() if variance < math.inf), default=0)
    outcomes = []
    for x, row in numbers.covariance.items():
        # An equilibrium is known to the digits of a float, which a difference may lose.
        outcomes.append(attempt(_has_value, noise.mean[x], numbers.mean[x], trial, math.sqrt(largest)))
        for y, number in row.items():
            scale = max(math.sqrt(variances[x] * variances[y]), _NEGLIGIBLE * largest / _INTEGRATED)
            outcomes.append(attempt(_has_value, noise.covariance[x][y], number, trial, scale))
        outcomes.append(_is_ratio(numbers.fano[x], row[x], numbers.mean[x]))
        outcomes.append(attempt(_is_highest, noise, x, numbers.peak_frequency[x], trial))
    return verdict(outcomes)


def _has_value(formula: sp.Expr | None, number: float | None, trial: Trial, scale: float) -> Outcome:
    if formula is None or number is None:
        return None
    return is_close(significant_value(formula, trial.sample), number, _INTEGRATED, scale)


def _is_ratio(ratio: float | None, above: float | None, below: float) -> Outcome:
    if ratio is None or above is None or above == math.inf:
        return None
    return is_close(ratio * below, above)


def _is_highest(noise: StationaryNoise, x: sp.Symbol, peak: float | None, trial: Trial) -> Outcome:
    """Return whether the formula of the spectrum is no higher at frequency 0 or beside the numerical peak."""
    if peak is None or peak == math.inf:
        return None
    published = noise.peak_frequency[x]
    if not is_closed_form(published) and published != approximate(peak):
        return False
    rates = abs(trial.process.eigenvalues)
    others = (0, 0.99 * peak, 1.01 * peak) if peak else (rates.min(), rates.max())
    top, *beside = (
        abs(significant_value(noise.spectrum[x], trial.sample | {noise.frequency: w}))
        for w in (peak, *others)
    )
    floor = _NEGLIGIBLE * trial.process.spectra(peak).max() if noise.point.symbolic else 0
    return max(beside) <= top * (1 + _INTEGRATED) + floor


def rates_are_linear(noise: StationaryNoise) -> Outcome:
    """Return whether the equations and the sources' intensities are linear between two random states."""
    system = noise.point.system
    formulas = list(system.equations.values())
    for source in noise.approximation.sources:
        formulas += [source.intensity * entry**2 for entry in source.direction.values()]
    first, other = sample_points([*system.model.parameters, *system.variables], count=2)
    last = first | {x: other[x] for x in system.variables}
    middle = first | {x: (first[x] + last[x]) / 2 for x in system.variables}
    outcomes = []
    for formula in map(constant_history, formulas):
        ends = [evaluate(formula, state) for state in (first, last)]
        outcomes.append(is_close(2 * evaluate(formula, middle), sum(ends), EXACT, 1 + max(map(abs, ends))))
    return all(outcomes)
