"""Taking a model apart into its steps."""

from typing import Any

from sklearn.pipeline import Pipeline

from ieml.signals._filter import CausalFilter
from ieml.signals._sliding import SlidingWindows


def steps_of(model: Any) -> list[Any]:
    """A model's steps in order, through any nested pipelines."""
    if not isinstance(model, Pipeline):
        return [model]
    return [
        part
        for _, step in model.steps
        if step not in (None, "passthrough")
        for part in steps_of(step)
    ]


def chain(steps: list[Any]) -> Any:
    """The model that applies fitted steps in order."""
    return Pipeline([(f"step{n}", step) for n, step in enumerate(steps)]) if steps[1:] else steps[0]


def split_model(model: Any) -> tuple[CausalFilter | None, SlidingWindows | None, list[Any]]:
    """A recording model's filter, its windowing and its later steps. Others have only the last."""
    steps = steps_of(model)
    at = next((n for n, step in enumerate(steps) if isinstance(step, SlidingWindows)), None)
    if at is None:
        return None, None, steps
    if at > 1 or (at == 1 and not isinstance(steps[0], CausalFilter)):
        names = ", ".join(type(step).__name__ for step in steps[:at])
        raise ValueError(f"Only one CausalFilter may stand before SlidingWindows, not {names}.")
    return (steps[0] if at else None), steps[at], steps[at + 1 :]
