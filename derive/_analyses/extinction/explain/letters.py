"""The letters that the parts of the section share."""

from derive._theory.symbols import Letter

PROBABILITY = Letter("q u", "probability of extinction")
MEAN_TIME = Letter("T tau", "mean time to extinction")
QUASI_STATIONARY_TIME = Letter("tau theta", "mean time to extinction from the quasi-stationary distribution")
