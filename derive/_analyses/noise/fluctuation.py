"""The fluctuations of each species: its spectrum and its autocorrelation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from derive._analyses.noise.moments import short_moment, stationary_covariance
from derive._analyses.noise.sources import Source, diffusion_matrix
from derive._analyses.noise.spectra import Spectrum, spectrum_of
from derive._analyses.transfer.command import factored
from derive._analyses.transfer.filter import Cases, peak_cases, rounded
from derive._analyses.transfer.impulse import Modes, modes
from derive._analyses.transfer.names import Names
from derive._analyses.transfer.ratio import Ratio
from derive._analyses.transfer.rest import Rest
from derive._analyses.transfer.shape import Summit, summits
from derive._syntax.size import size

_LONGEST_CORRELATED = 250  # names and numbers in the covariances, or the transform, behind an autocorrelation


class Linear:
    """dξ = J ξ dt + noise, and each species as a sum of the deviations ξ and of the noisy parameters."""

    def __init__(self, rest: Rest, sources: list[Source], species: Sequence[sp.Symbol]) -> None:
        self.rest, self.sources, self.species = rest, sources, list(species)
        self.own = [source for source in sources if source.parameter is None]
        self.imposed = [source for source in sources if source.parameter is not None]
        outputs = [rest.system.eliminated.get(x, x) for x in species]
        self.outputs = rest.slopes(outputs)[sp.S.Zero]
        self.passes = [rest.by_parameter(outputs, source.parameter) for source in self.imposed]
        self.diffusion = diffusion_matrix(rest, sources)
        self.responses = rest.solve(self.outputs.T, transposed=True).T

    def is_white(self, k: int) -> bool:
        """Whether white noise reaches the species unfiltered, so that its variance is infinite."""
        return any(column[k] != 0 for column in self.passes)

    @cached_property
    def inner(self) -> sp.Matrix | None:
        """The covariances of the variables."""
        return stationary_covariance(self.rest, self.diffusion)

    @cached_property
    def covariance(self) -> sp.Matrix | None:
        if self.inner is None:
            return None
        whole = self.outputs * self.inner * self.outputs.T
        return whole.applyfunc(lambda entry: entry if entry in self.inner else short_moment(entry))

    def to_parameters(self, k: int) -> list[Ratio]:
        """The transfer function from each noisy parameter to the species."""
        pushes = (sp.Matrix([self.rest.at(entry) for entry in source.direction]) for source in self.imposed)
        pairs = zip(pushes, self.passes, strict=True)
        return [factored(self.rest, (self.responses[k, :] * push)[0] + passes[k]) for push, passes in pairs]

    def spectra(self, k: int, omega: sp.Symbol) -> list[Spectrum]:
        """The whole spectrum; then the part of the model's own noise, and that of each noisy parameter."""
        rest = self.rest
        row = [factored(rest, entry) for entry in self.responses[k, :]]
        own = spectrum_of(rest, row, self._own_diffusion, omega)
        if not self.imposed:
            return [own, own]
        transfers, variances = self.to_parameters(k), [rest.at(source.intensity) for source in self.imposed]
        parts = [
            spectrum_of(rest, [T], sp.Matrix([v]), omega) for T, v in zip(transfers, variances, strict=True)
        ]
        return [
            spectrum_of(rest, row + transfers, sp.diag(self._own_diffusion, *variances), omega),
            own,
            *parts,
        ]

    @cached_property
    def _own_diffusion(self) -> sp.Matrix:
        return diffusion_matrix(self.rest, self.own) if self.imposed else self.diffusion

    def correlation_transform(self, k: int, inner: sp.Matrix) -> Ratio | None:
        """The Laplace transform of the autocorrelation: a row of (s - J)⁻¹ C, over the variance."""
        column = inner * self.outputs[k, :].T
        variance = (self.outputs[k, :] * column)[0]
        if len(self.rest.jacobians) > 1 or self.is_white(k) or self.rest.vanishes(variance):
            return None
        if sum(map(size, column)) > _LONGEST_CORRELATED:
            return None
        found = factored(self.rest, (self.responses[k, :] * column)[0] / variance)
        return found if size(found.of(sp.Dummy())) <= _LONGEST_CORRELATED else None


class Fluctuation:
    """Of one species. Its closed forms are in the stand-ins of `names`."""

    def __init__(self, linear: Linear, k: int, names: Names, omega: sp.Symbol, lag: sp.Symbol) -> None:
        self.linear, self.k, self.names, self.lag = linear, k, names, lag
        self.x = linear.species[k]
        spectra = linear.spectra(k, omega)
        self.spectrum, self.own, *self.imposed = (
            _rounded(spectrum) if linear.rest.in_numbers else spectrum.named(names) for spectrum in spectra
        )
        self.transform = None if linear.inner is None else linear.correlation_transform(k, linear.inner)

    @cached_property
    def summits(self) -> list[Summit] | None:
        power = None if self.linear.rest.in_numbers else self.spectrum.power()
        return summits(power, self.names) if power else None

    @cached_property
    def peak(self) -> Cases | None:
        return peak_cases(self.summits, self.names)

    @cached_property
    def named_transform(self) -> Ratio | None:
        return self.transform and self.names.in_ratio(self.transform)

    @cached_property
    def modes(self) -> Modes | None:
        return modes(self.named_transform, self.lag, self.names) if self.named_transform else None


def _rounded(spectrum: Spectrum) -> Spectrum:
    above = tuple((rounded(c), wave) for c, wave in spectrum.above)
    return replace(spectrum, above=above, poles=spectrum.poles.mapped(rounded))
