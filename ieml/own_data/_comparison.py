"""IEML against MLP, SVM and LDA on a user's examples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ieml.evaluation._baselines import make_baselines
from ieml.evaluation._compare import compare
from ieml.evaluation._scores import accepted_rows, fit_grouped
from ieml.evaluation._splits import Task
from ieml.evaluation._statistics import mean_interval, score_table
from ieml.own_data._models import make_model

CAPTION = (
    "Means over the folds. Accuracy counts every held-out example, accepted or not; the baselines "
    "cannot refuse one. The 95% interval is a rough guide, since folds share training data."
)


@dataclass(frozen=True)
class Comparison:
    """``outcomes`` has the ``method``, ``split``, ``true``, ``predicted`` and ``accepted`` of
    every held-out example."""

    outcomes: pd.DataFrame

    def scores(self) -> pd.DataFrame:
        """A row for each method and fold."""
        right = (self.outcomes["true"] == self.outcomes["predicted"]).astype(float)
        rows = self.outcomes.assign(
            accuracy=right, accuracy_accepted=right.where(self.outcomes["accepted"])
        ).rename(columns={"split": "fold"})
        values = ["accuracy", "accepted", "accuracy_accepted"]
        return rows.groupby(["method", "fold"], sort=False)[values].mean().reset_index()

    def summary(self) -> pd.DataFrame:
        """A row for each method, with the interval of its accuracy over the folds."""
        return score_table(self.scores().rename(columns={"fold": "subject"}))

    def confusions(self) -> dict[str, tuple[NDArray, NDArray]]:
        """Each method's true and predicted labels."""
        return {
            str(method): (part["true"].to_numpy(object), part["predicted"].to_numpy(object))
            for method, part in self.outcomes.groupby("method", sort=False)
        }

    def conclusion(self) -> str:
        """Set the first IEML model against the best baseline, fold by fold."""
        folds = self.scores().pivot_table("accuracy", "fold", "method", sort=False)
        ours, best = folds.columns[0], folds[["MLP", "SVM", "LDA"]].mean().idxmax()
        gap = mean_interval(100 * (folds[ours] - folds[best]))
        unclear = ", so these folds do not tell the two apart" * (gap.low <= 0 <= gap.high)
        chance = self.outcomes["true"].value_counts(normalize=True).max()
        return (
            f"{ours} scores {folds[ours].mean():.1%}, and the best baseline, {best}, "
            f"{folds[best].mean():.1%}. The difference is {gap:+.1f} points{unclear}. "
            f"Always naming the largest class would score {chance:.1%}."
        )


def compare_on(
    folds: list[Task], kinds: Sequence[str] = ("projected",), seed: int = 0, n_jobs: int = 1
) -> Comparison:
    """Run the IEML models of these ``kinds``, as `fit_model` trains them, and the baselines."""
    methods = {f"{kind.capitalize()} IEML": make_model(kind, seed) for kind in kinds}
    methods |= make_baselines(seed)
    return Comparison(compare(methods, folds, measure=_outcomes, random_state=seed, n_jobs=n_jobs))


def _outcomes(estimator: Any, task: Task) -> list[dict]:
    model, (X, y) = fit_grouped(estimator, *task.training), task.testing
    rows = zip(y, np.asarray(model.predict(X)), accepted_rows(model, X), strict=True)
    return [{"true": true, "predicted": chosen, "accepted": ok} for true, chosen, ok in rows]
