"""SHIM: the former names of two simplifiers."""

from derive._algebra.simplify import simplify_product as factored
from derive._algebra.simplify import simplify_quotient as quotient

__all__ = ["factored", "quotient"]
