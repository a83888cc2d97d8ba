"""The former place of `leading_term`."""

from derive._algebra.series import leading_term  # SHIM

__all__ = ["leading_term"]
