"""Linear systems in the frequency domain.

| Module | What it holds |
|---|---|
| `resolvent` | The way from a `Linearization` to its transfer functions |
| `factored` | `TransferFunction`, with its gain, phase, poles and zeros |
| `coefficients` | Stand-ins for long coefficients, in which the closed forms are sought |
| `squared_gain`, `peaks` | The peak, the shape and the cutoff in closed form |
| `delayed_feedback` | When one equation with one delay resonates |
| `impulse` | The impulse response |
| `frequency_response`, `scan` | The same in numbers |
| `state_space`, `pole_zero` | From a linearization in numbers to poles and zeros, at any size |
"""

from derive._theory.transfer_function.coefficients import Coefficients
from derive._theory.transfer_function.factored import TransferFunction
from derive._theory.transfer_function.frequency_response import FrequencyCurve, FrequencyResponse
from derive._theory.transfer_function.peaks import Peak
from derive._theory.transfer_function.pole_zero import PoleZeroResponse
from derive._theory.transfer_function.resolvent import (
    InputResponses,
    Resolvent,
    require_laws_survive,
    require_totals_survive,
    transfer_function,
)
from derive._theory.transfer_function.squared_gain import SquaredGain
from derive._theory.transfer_function.state_space import StateSpace

__all__ = [
    "Coefficients",
    "FrequencyCurve",
    "FrequencyResponse",
    "InputResponses",
    "Peak",
    "PoleZeroResponse",
    "Resolvent",
    "SquaredGain",
    "StateSpace",
    "TransferFunction",
    "require_laws_survive",
    "require_totals_survive",
    "transfer_function",
]
