"""What the sections on transfer functions and on noise both tell: linear equations and their modes."""

from derive._sections.linear_response.deviations import Deviations, linear_term
from derive._sections.linear_response.names import CoefficientNames, note_special_poles

__all__ = ["CoefficientNames", "Deviations", "linear_term", "note_special_poles"]
