"""The comparison's tables of conclusions, derived from its scores."""

import pandas as pd

from ieml._studies.comparison import BASELINES, CONVNET_ACCURACY, MAHALANOBIS, PROJECTED
from ieml.datasets._myo import MYO
from ieml.datasets._uci import UCI

ABLATION = [
    "Flat IEML",
    "Flat IEML, nested tolerances",
    "LDA",
    "Projected IEML, one container",
    PROJECTED,
    "Projected IEML, without bits",
]


def by_dataset(scores: pd.DataFrame, value: str) -> pd.DataFrame:
    """Means over subjects as (method, data set), with the mean of the data sets last."""
    table = scores.pivot_table(value, "method", "dataset", sort=False)
    return table.assign(Mean=table.mean(axis=1))


def ablation_scores(scores: pd.DataFrame, extra: pd.DataFrame) -> pd.DataFrame:
    """The scores of the ablation's steps, in order."""
    both = pd.concat([scores, extra])
    return pd.concat([both[both["method"] == step] for step in ABLATION])


def goals(scores: pd.DataFrame, unknown: pd.DataFrame, richer: pd.DataFrame) -> pd.DataFrame:
    """The projected model against the bars that the project set before measuring."""
    accuracy, auroc = 100 * by_dataset(scores, "accuracy"), by_dataset(unknown, "auroc")
    accepted = 100 * by_dataset(scores, "accepted").loc[PROJECTED]
    added = unknown.assign(change=100 * (unknown["accuracy"] - unknown["refit_accuracy"]))
    ours, datasets = accuracy.loc[PROJECTED], list(accuracy.columns[:-1])
    windowed = [dataset for dataset in datasets if dataset != UCI.title]

    lead = ours - accuracy.loc[BASELINES].max()
    rows = [("Accuracy above the best baseline (points)", d, lead[d], -0.5) for d in datasets]
    for name, bar in (("MLP", 1.0), ("SVM", 0.5)):
        rows.append(
            (
                f"Accuracy above the {name} (points)",
                "Mean",
                (ours - accuracy.loc[name])["Mean"],
                bar,
            )
        )
    published = by_dataset(richer, "accuracy").loc[PROJECTED]
    if MYO.title in published:
        goal = "Accuracy under the published protocol (%)"
        rows.append((goal, MYO.title, 100 * published[MYO.title], 100 * CONVNET_ACCURACY))
    for name in ("SVM", "MLP"):
        gap = auroc.loc[PROJECTED] - auroc.loc[name]
        rows += [(f"Unknown-gesture AUROC above the {name}", d, gap[d], 0.07) for d in windowed]
    if windowed:
        gap = (auroc.loc[PROJECTED] - auroc.loc[MAHALANOBIS])[windowed].mean()
        rows.append(("Unknown-gesture AUROC above Mahalanobis", " and ".join(windowed), gap, 0.0))
    rows += [("Trained gestures accepted (%)", d, accepted[d], 90.0) for d in datasets]
    change = by_dataset(added, "change").loc[PROJECTED]
    rows += [("add_class above a full refit (points)", d, change[d], -2.0) for d in datasets]
    table = pd.DataFrame(rows, columns=["goal", "on", "measured", "at least"])
    return table.assign(met=table["measured"] >= table["at least"])


def ablation_text(ablation: pd.DataFrame) -> str:
    """How the gain divides between the projection and the containers."""
    flat, nested, lda, one, full, plain = 100 * by_dataset(ablation, "accuracy")["Mean"][ABLATION]
    return (
        f"From the flat to the projected model, mean accuracy changes by {full - flat:+.1f} "
        f"points. Nested tolerances on the original axes give {nested - flat:+.1f}, and **LDA "
        f"alone gives {lda - flat:+.1f}**. The projected model with one container a class gives "
        f"{one - flat:+.1f}, and **further containers add {full - one:+.1f}**. Hamming distance "
        f"on bits, in place of Euclidean distance to the same centres, adds {full - plain:+.1f}."
    )


def advice(scores: pd.DataFrame, unknown: pd.DataFrame, paired: pd.DataFrame) -> str:
    """When to use IEML, in sentences whose numbers come from this run."""
    accuracy, size = (
        100 * by_dataset(scores, "accuracy")["Mean"],
        by_dataset(scores, "kilobytes")["Mean"],
    )
    auroc = by_dataset(unknown, "auroc")["Mean"]
    best = accuracy[BASELINES].idxmax()
    papers = accuracy.drop([PROJECTED, *BASELINES])
    tests = paired[paired["against"].isin(BASELINES)]
    clear = tests[tests["p_holm"] < 0.05]
    slipped = by_dataset(unknown, "unknown_accepted").loc[PROJECTED, "Mean"]
    wins, losses = (clear["difference"] > 0).sum(), (clear["difference"] < 0).sum()
    return (
        f"- **For accuracy alone,** projected IEML scores {accuracy[PROJECTED]:.1f}% and the best "
        f"baseline, {best}, {accuracy[best]:.1f}%. Of {len(tests)} corrected tests against the "
        f"baselines, {wins} favour IEML and {losses} a baseline.\n"
        f"- **To notice a gesture that was never trained,** its AUROC is {auroc[PROJECTED]:.2f}, "
        f"against {auroc[BASELINES].max():.2f} for the best baseline's probabilities and "
        f"{auroc[MAHALANOBIS]:.2f} for Mahalanobis distance. Its own radii still accept "
        f"{slipped:.0%} of such rows, so set a stricter threshold on `score_samples` where a "
        "false movement is costly.\n"
        f"- **For size,** it takes {size[PROJECTED]:.0f} KB, and LDA {size['LDA']:.1f} KB.\n"
        f"- **The papers' variants** score {papers.min():.0f}% to {papers.max():.0f}% here."
    )
