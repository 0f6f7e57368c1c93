"""Ways to improve on a plain descent. Each takes a problem and a solver, and gives an outcome."""

from model_core.fitting.problem import Strategy
from model_core.fitting.strategies import (
    between_sizes,
    mending,
    multistart,
    plateau,
    size_terms,
    weighing,
    widening,
)
from model_core.modelling.recipe import Step


def strategies_of(step: Step, is_final: bool, may_drop_points: bool) -> list[Strategy]:
    """Return the strategies of a step in order. Each goes on from the problem that the last one left.

    A step `is_final` if no later one moves all the parameters again.
    """
    wanted: list[tuple[Strategy, object]] = [
        (size_terms.with_size_terms, step.size_terms),
        (between_sizes.smooth_between_sizes, step.size_terms),
        (multistart.best_equations, step.choose),
        (multistart.best_start, step.thorough),
        (plateau.without_plateau, is_final and may_drop_points),
        (weighing.discount_odd_devices, step.discount_odd_devices),
        (weighing.balance_devices, step.balanced),
        (widening.widen_bounds, is_final),
        (multistart.switch_effects_off, step.thorough),
        (multistart.hold_undetermined, step.thorough),
        (mending.mend_faults, step.mend_faults),
        (size_terms.cross_validate, is_final and step.size_terms),
    ]
    return [strategy for strategy, is_wanted in wanted if is_wanted]
