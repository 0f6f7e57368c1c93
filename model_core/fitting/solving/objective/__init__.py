"""What a step makes small: a sample of the points, the model's currents there, and their errors."""

from model_core.fitting.solving.objective.residuals import Objective

__all__ = ["Objective"]
