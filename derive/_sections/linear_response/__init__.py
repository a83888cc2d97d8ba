"""What the sections on transfer functions and on noise both tell: linear equations and their modes."""

from derive._sections.linear_response.deviations import Deviations, linear_term
from derive._sections.linear_response.names import (
    CoefficientNames,
    explain_delayed_feedback,
    note_special_poles,
)
from derive._sections.linear_response.rungs import state_form

__all__ = [
    "CoefficientNames",
    "Deviations",
    "explain_delayed_feedback",
    "linear_term",
    "note_special_poles",
    "state_form",
]
