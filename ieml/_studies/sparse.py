"""The search for the quantization step: what it gains in training, by chance, and held out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone

from ieml._studies.sparse_input import SparseInput, names_of
from ieml.classifiers.flat._classifier import IEMLClassifier
from ieml.classifiers.flat._quantize import MODES, quantize
from ieml.classifiers.flat._sparse import SparseIEMLClassifier
from ieml.evaluation._baselines import make_baselines
from ieml.evaluation._jobs import run_jobs
from ieml.evaluation._scores import fit_grouped, score_rows
from ieml.evaluation._statistics import mean_interval

SPARSE = "Sparse IEML"
PAPER_RADII = {
    "middle pinch": 20,
    "little pinch": 31,
    "index pinch": 59,
    "flexion": 19,
    "fist": 23,
    "extension": 19,
    "ring pinch": 29,
}
_FINE_STEPS = 20
_RECTIFIED = "SVM, rectified"


def fit_sparse(item: SparseInput, steps: Sequence[float], mode: str) -> SparseIEMLClassifier:
    """Search ``steps``, given on the paper's scale, on a subject's training trials."""
    return SparseIEMLClassifier(item.in_signal_units(steps), mode).fit(*item.task.training[:2])


def shuffle_within(y: NDArray, groups: NDArray, rng: np.random.Generator) -> NDArray:
    """Permute labels inside each group, which keeps every day's share of each class."""
    shuffled = y.copy()
    for group in np.unique(groups):
        shuffled[groups == group] = rng.permutation(y[groups == group])
    return shuffled


def step_study(
    inputs: Sequence[SparseInput],
    steps: Sequence[float],
    n_shuffles: int,
    retune_svm: bool,
    seed: int,
    n_jobs: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the scores at each step, no quantization included, and the outcome of each search.

    The baselines are tuned on the unquantized training matrix; ``retune_svm`` tunes the SVM anew
    at each step.
    """
    if np.ndim(steps) != 1 or len(set(steps)) < 2 or not min(steps) > 0:
        raise ValueError(f"steps must list at least two different numbers above 0, got {steps!r}.")
    if n_shuffles < 1:
        raise ValueError(f"n_shuffles must be at least 1, got {n_shuffles!r}.")
    jobs = [(item, sorted(set(steps)), n_shuffles, retune_svm, seed) for item in inputs]
    curves, searches = zip(*run_jobs(_one_subject, jobs, "Quantizing", n_jobs), strict=True)
    return pd.concat(curves, ignore_index=True), pd.concat(searches, ignore_index=True)


def _one_subject(
    item: SparseInput, steps: list[float], n_shuffles: int, retune_svm: bool, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    task = item.task
    X, y, groups = task.training
    rng = np.random.default_rng(seed)
    shuffles = [shuffle_within(y, groups, rng) for _ in range(n_shuffles)]
    baselines = make_baselines(seed)
    rivals = {name: baselines[name.partition(",")[0]] for name in ("MLP", "SVM", _RECTIFIED)}
    # Tuning the MLP for every matrix would make the run three times as long.
    for name in ["MLP"] if retune_svm else list(rivals):
        rivals[name] = fit_grouped(rivals[name], _view(X, name), y, groups).best_estimator_

    unquantized = _scores_at(item, 0, MODES[0], rivals)
    curves, searches = [], []
    for mode in MODES:
        rows = unquantized + [row for h in steps for row in _scores_at(item, h, mode, rivals)]
        curve = pd.DataFrame([names_of(item) | {"mode": mode} | row for row in rows])
        search = SparseIEMLClassifier(item.in_signal_units([0, *steps]), mode)
        chance = np.array([search.fit(X, labels).step_criteria_ for labels in shuffles])
        curve.loc[curve["method"] == SPARSE, "shuffled"] = chance.mean(axis=0)
        curves.append(curve)
        searches.append(_search(item, steps, mode, chance[:, 1:]))
    return pd.concat(curves), pd.DataFrame(searches)


def _view(X: NDArray, method: str) -> NDArray:
    return np.abs(X) if method == _RECTIFIED else X


def _scores_at(item: SparseInput, step: float, mode: str, rivals: dict[str, Any]) -> list[dict]:
    task, model = item.task, fit_sparse(item, [step], mode)
    fitted = {"criterion": model.criteria_.mean(), "sparsity": model.step_sparsity_[0]}
    rows = [{"step": step, "method": SPARSE} | score_rows(model, *task.testing) | fitted]
    for name, rival in rivals.items():
        X = _view(quantize(task.X, model.step_, mode), name)
        trained = fit_grouped(rival, X[~task.test], *task.training[1:])
        scores = score_rows(trained, X[task.test], task.y[task.test])
        rows.append({"step": step, "method": name} | scores)
    return rows


def _search(item: SparseInput, steps: list[float], mode: str, chance: NDArray) -> dict[str, Any]:
    """Set the best step against the first; ``chance`` is the criterion at (shuffle, step)."""
    task = item.task
    first, best = fit_sparse(item, steps[:1], mode), fit_sparse(item, steps, mode)
    gain = best.criteria_.mean() - first.criteria_.mean()
    chance_gains = chance.max(axis=1) - chance[:, 0]
    everything = clone(best).fit(task.X, task.y).step_criteria_
    channels = replace(task, X=item.all_channels)
    wide_first, wide = (clone(model).fit(*channels.training[:2]) for model in (first, best))
    fine = SparseIEMLClassifier(_FINE_STEPS, mode).fit(*task.training[:2]).step_criteria_
    row: dict[str, Any] = names_of(item) | {
        "mode": mode,
        "step": steps[best.steps_.tolist().index(best.step_)],
        "base_class": str(best.model_.base_class_),
        "gain": gain,
        "shuffled_gain": chance_gains.mean(),
        "p": (1 + np.sum(chance_gains >= gain - 1e-12)) / (1 + len(chance)),
        "gain_all_trials": everything.max() - everything[0],
        "criterion_all_channels": wide.criteria_.mean(),
        "gain_all_channels": wide.criteria_.mean() - wide_first.criteria_.mean(),
        "accuracy_gain_all_channels": wide.score(*channels.testing)
        - wide_first.score(*channels.testing),
        "gain_fine": fine.max() - fine[0],
    }
    for name, model in (("first", first), ("best", best)):
        scores = score_rows(model, *task.testing)
        row |= {
            f"criterion_{name}": model.criteria_.mean(),
            f"inseparable_{name}": len(model.model_.inseparable_),
            f"accuracy_{name}": scores["accuracy"],
            f"accepted_{name}": scores["accepted"],
        }
    return row | {"accuracy_gain": row["accuracy_best"] - row["accuracy_first"]}


def largest_gain(inputs: Sequence[SparseInput], searches: pd.DataFrame) -> tuple[SparseInput, str]:
    """The subject of ``inputs``, and the reading, whose training criterion gains most."""
    own = searches[searches["dataset"] == inputs[0].task.dataset]
    top = own.iloc[own["gain"].argmax()]
    return next(item for item in inputs if item.trials.subject == top["subject"]), top["mode"]


def field_examples(model: IEMLClassifier, X: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """Three rows each of the base class, and of the classes nearest to it and farthest from it."""
    base = model.classes_.tolist().index(model.base_class_)
    distances = (model.centers_ != model.centers_[base]).sum(axis=1)
    shown = model.classes_[np.unique([base, model.neighbors_[base], distances.argmax()])]
    rows = np.concatenate([np.flatnonzero(y == label)[:3] for label in shown])
    return X[rows], y[rows]


def radius_table(first: IEMLClassifier, best: IEMLClassifier, on_putemg: bool) -> pd.DataFrame:
    """Each class's radius and criterion at the first and the best step."""
    table = pd.DataFrame({"class": best.classes_})
    for name, model in (("first h", first), ("best h", best)):
        table[f"base, {name}"] = np.where(model.classes_ == model.base_class_, "base", "")
        table[f"radius, {name}"] = model.radii_
        table[f"criterion, {name}"] = model.criteria_
    if on_putemg:
        table["radius, paper"] = table["class"].map(PAPER_RADII)
    return table


def chosen_step_scores(curves: pd.DataFrame, searches: pd.DataFrame) -> pd.DataFrame:
    """Every method's scores on the matrix that each search chose."""
    return curves.merge(searches[["dataset", "subject", "mode", "step"]])


def gain_table(searches: pd.DataFrame) -> pd.DataFrame:
    """The gains for each data set and reading, as means over subjects with 95% intervals."""
    titles = {
        "gain": "criterion",
        "shuffled_gain": "criterion, shuffled labels",
        "gain_all_trials": "criterion, all trials",
        "gain_all_channels": "criterion, all channels",
        "gain_fine": f"criterion, {_FINE_STEPS} steps from 0",
        "accuracy_gain": "held-out accuracy",
        "accuracy_gain_all_channels": "held-out accuracy, all channels",
    }
    return pd.DataFrame(
        {"dataset": dataset, "mode": mode}
        | {title: f"{mean_interval(part[column]):+.3f}" for column, title in titles.items()}
        for (dataset, mode), part in searches.groupby(["dataset", "mode"], sort=False)
    )


def headline_metrics(searches: pd.DataFrame) -> dict[str, dict]:
    """Means over subjects, by data set and reading."""
    values = searches.drop(columns=["subject", "step", "base_class", "p"])
    return {
        str(dataset): part.groupby("mode", sort=False).mean(numeric_only=True).to_dict("index")
        for dataset, part in values.groupby("dataset", sort=False)
    }
