"""The check of the rates of birth and death. That of the jumps is in the section of the jump process."""

from __future__ import annotations

import sympy as sp

from derive._derivation import Check, checked
from derive._numerics.verify import all_agree
from derive._theory.jump_process import JumpProcess


def check_birth_and_death(process: JumpProcess, birth: sp.Expr, death: sp.Expr) -> list[Check]:
    """Return the check of the two rates against the generator, whose first two moments determine them."""
    (n,) = process.variables
    moments = [
        (process.generator(n), birth - death),
        (process.generator(n**2), 2 * n * (birth - death) + birth + death),
    ]
    claim = "At random points, the rates up and down give the generator's change of {} and of its square."
    return [checked(all_agree(moments), claim, n)]
