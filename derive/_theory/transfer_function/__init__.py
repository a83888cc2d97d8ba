"""Linear systems in the frequency domain.

| Module | What it holds |
|---|---|
| `resolvent` | The way from a `Linearization` to its transfer functions |
| `factored` | `TransferFunction`, with its gain, phase, poles and zeros |
| `coefficients` | Stand-ins for long coefficients, in which the closed forms are sought |
| `squared_gain`, `peaks` | The peak, the shape and the cutoff in closed form |
| `impulse` | The impulse response |
| `frequency_response`, `scan` | The same in numbers |
"""

from derive._theory.transfer_function.coefficients import Coefficients
from derive._theory.transfer_function.factored import TransferFunction
from derive._theory.transfer_function.frequency_response import FrequencyResponse
from derive._theory.transfer_function.peaks import Peak
from derive._theory.transfer_function.resolvent import (
    Resolvent,
    require_laws_survive,
    transfer_function,
    transfer_functions,
)
from derive._theory.transfer_function.squared_gain import SquaredGain

__all__ = [
    "Coefficients",
    "FrequencyResponse",
    "Peak",
    "Resolvent",
    "SquaredGain",
    "TransferFunction",
    "require_laws_survive",
    "transfer_function",
    "transfer_functions",
]
