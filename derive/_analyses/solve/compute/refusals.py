"""Why no solution is given: no method applies, or the work is past a limit."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._errors import NotApplicable
from derive._limits import Effort, Limit

EQUATIONS = Limit(Effort.SOLVE, "names and numbers in the equations")
DRIVEN_EQUATIONS = Limit(Effort.SEARCH, "names and numbers in equations that hold the time")
QUADRATIC = Limit(Effort.SEARCH, "names and numbers in the quadratic for a pair of eigenvalues")
IMPLICIT = Limit(Effort.REWRITE, "names and numbers in an implicit solution")


def remedy(solved: Sequence[sp.Symbol] = ()) -> str:
    """Return what to try instead, given the variables that come before the trouble."""
    in_numbers = "`simulate` gives it in numbers."
    if not solved:
        return in_numbers
    return f"--of {','.join(map(str, solved))} may give a part of it. {in_numbers}"


def no_closed_form(reason: str, solved: Sequence[sp.Symbol] = ()) -> NotApplicable:
    """Return the error for equations to which none of the methods applies."""
    return NotApplicable(f"No solution in closed form was found: {reason}.", remedy(solved))
