"""`auto`: the simplest model whose error is near the best. docs/fitting.md gives the rules."""

from model_core.fitting.choice.decision import AUTO, Choice, choose_model, is_auto, likely_model

__all__ = ["AUTO", "Choice", "choose_model", "is_auto", "likely_model"]
