"""The search for sets of small parameters that give a reduction."""

from derive._analyses.timescales.compute.search import MOST_SETS, Finding, Gap, SeparationSearch

__all__ = ["MOST_SETS", "Finding", "Gap", "SeparationSearch"]
