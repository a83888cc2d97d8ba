"""The search for sets of small parameters that give a reduction."""

from derive._analyses.timescales.compute.search import Finding, Gap, SeparationSearch

__all__ = ["Finding", "Gap", "SeparationSearch"]
