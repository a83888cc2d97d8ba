"""The checks of the noise: its formulas against finite differences, and the variances against integrals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from derive._analyses.noise.fluctuation import Fluctuation, Linear
from derive._analyses.noise.numerical import Process
from derive._analyses.transfer.checks import if_computable, is_close, is_closed, number
from derive._analyses.transfer.rest import Sample
from derive._derivation.board import Board
from derive._numerics.verify import verdict

if TYPE_CHECKING:
    from derive._analyses.noise.command import Noise


def record(board: Board, result: Noise, linear: Linear, each: Sequence[Fluctuation]) -> None:
    rest = linear.rest
    random = list(processes(linear, rest.samples))
    default = list(processes(linear, [rest.values] if rest.values else []))
    where = "At the default values" if rest.in_numbers else "At random parameters"
    board.check(
        verdict(spectra_match(result, *pair) for pair in random),
        f"{where}, each spectrum equals that of finite differences, summed source by source.",
    )
    if linear.covariance is not None or (default and len(rest.jacobians) == 1):
        board.check(
            verdict(integrals_match(result, *pair) for pair in (random if linear.covariance else default)),
            "The covariances equal the numerical integrals of the spectra.",
        )
    if any(one.peak for one in each):
        board.check(
            verdict(peaks_match(result, *pair) for pair in random[:1]),
            "A scan of the frequencies finds the same peaks.",
        )
    if any(one.modes for one in each):
        board.check(
            verdict(correlations_match(result, *pair) for pair in random),
            "The autocorrelations agree with a numerical matrix exponential.",
        )


def processes(linear: Linear, samples: Sequence[Sample]) -> Iterator[tuple[Process, Sample]]:
    for sample in samples:
        with suppress(ArithmeticError):
            if (process := Process(linear.rest, linear.sources, linear.species, sample)).is_stable:
                yield process, sample


@if_computable
def spectra_match(result: Noise, process: Process, sample: Sample) -> bool:
    omega = 0.7 * math.sqrt(abs(process.rates).min() * abs(process.rates).max())
    seen = process.spectra(omega)
    said = (number(spectrum, sample | {result.frequency: omega}) for spectrum in result.spectrum.values())
    return all(is_close(a, b, 1e-9 * seen.max(), 1e-6) for a, b in zip(said, seen, strict=True))


@if_computable
def integrals_match(result: Noise, process: Process, sample: Sample) -> bool | None:
    """Of the covariances, and of the Fano factors."""
    seen = process.by_integral()
    if seen is None:
        return None
    outcomes = []
    for i, (x, row) in enumerate(result.covariance.items()):
        for j, entry in enumerate(row.values()):
            if entry is not None and not entry.is_infinite:
                scale = max(math.sqrt(seen[i, i] * seen[j, j]), 1e-9 * seen.max())
                outcomes.append(is_close(number(entry, sample), seen[i, j], scale, 1e-5))
                if i == j and result.fano[x] is not None:
                    outcomes.append(
                        is_close(number(result.fano[x], sample) * process.means[i], seen[i, i], scale, 1e-5)
                    )
    return verdict(outcomes)


@if_computable
def peaks_match(result: Noise, process: Process, sample: Sample) -> bool | None:
    """By their heights, as the place of a flat peak is hard to find."""
    return verdict(
        is_close(process.spectra(number(peak, sample).real)[k], process.spectra(process.peak(k))[k])
        for k, peak in enumerate(result.peak_frequency.values())
        if is_closed(peak)
    )


@if_computable
def correlations_match(result: Noise, process: Process, sample: Sample) -> bool | None:
    lag = 1 / abs(process.rates).max()
    pairs = zip(result.autocorrelation.values(), process.correlations(lag), strict=True)
    return verdict(
        is_close(number(said, sample | {result.lag: lag}), seen, 1.0, 1e-6)
        for said, seen in pairs
        if is_closed(said)
    )
