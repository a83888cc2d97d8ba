"""A diffusion in one variable: its ends, its scale function, the chance of each end, its stationary density.

With drift μ and variance σ², the scale density is ψ = exp(-∫2μ/σ²) and the speed density is 1/(σ²ψ).
"""

from derive._theory.diffusion_1d.boundaries import Diffusion1D, Endpoint, Interval, diffusion_1d
from derive._theory.diffusion_1d.long_run import Absorption, LongRun, StationaryDensity, long_run
from derive._theory.diffusion_1d.scale import ScaleFunction, scale_function

__all__ = [
    "Absorption",
    "Diffusion1D",
    "Endpoint",
    "Interval",
    "LongRun",
    "ScaleFunction",
    "StationaryDensity",
    "diffusion_1d",
    "long_run",
    "scale_function",
]
