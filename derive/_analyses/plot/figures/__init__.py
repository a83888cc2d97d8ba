"""The figures of the model itself. Those of a result belong to its analysis."""

from derive._analyses.plot.figures.phase_portraits import phase
from derive._analyses.plot.figures.time_courses import trajectories

__all__ = ["phase", "trajectories"]
