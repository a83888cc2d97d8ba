"""The search for sets of small parameters that give a reduction."""

from derive._analyses.timescales.compute.search import Finding, Gap, SeparationSearch
from derive._limits import Effort

__all__ = ["Effort.SEPARATIONS", "Finding", "Gap", "SeparationSearch"]
