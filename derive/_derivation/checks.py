"""The record of a check, and what becomes of a result whose check has failed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp

from derive._derivation.blocks import Check, text
from derive._errors import CheckFailed
from derive._syntax.printer import formula_text


def checked(outcome: bool | None, claim: str, *values: Any) -> Check:
    """Return the record of a check. `claim` says what was compared; an `outcome` of None is "not run"."""
    if outcome is None:
        return Check(text(claim, *values), "not run")
    return Check(text(claim, *values), "passed" if outcome else "failed")


def require_passed(title: str, checks: Iterable[Check]) -> None:
    """Raise CheckFailed if one of the checks of the section with this title has failed."""
    for check in checks:
        if check.status == "failed":
            claim = "".join(map(_as_words, check.text))
            raise CheckFailed(
                f"{title}: the result is withheld, because this check failed: {claim}",
                "That is a fault in derive; please report it with the model.",
            )


def _as_words(piece: object) -> str:
    if isinstance(piece, sp.Basic):
        return formula_text(piece)
    return piece if isinstance(piece, str) else "above"
