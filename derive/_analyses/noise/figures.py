"""The figure of the spectra."""

from derive._analyses.transfer.figures import spectrum  # SHIM

__all__ = ["spectrum"]
