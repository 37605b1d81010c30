"""Bring the README and the results page up to date with ``results/``, and build their site."""

import json
import textwrap
from pathlib import Path

import pandas as pd

from ieml._files import write_text
from ieml.compendium.site import build_site, results_page
from scripts.generated_text import with_block

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "results"
_PAPERS = "The papers' IEML"
_PROJECTED = "Projected IEML (ours)"
_BASELINES = ["MLP", "SVM", "LDA"]
_MAHALANOBIS = "Mahalanobis (per class)"


def _table(notebook: str, name: str) -> pd.DataFrame:
    [file] = RESULTS.glob(f"{notebook}_*/tables/{name}.csv")
    return pd.read_csv(file)


def _summary(notebook: str) -> dict[str, float]:
    """The numbers that a notebook's opening paragraph quotes."""
    [file] = RESULTS.glob(f"{notebook}_*/metrics.json")
    return json.loads(file.read_text("utf-8"))["summary"]


def _bullets(items: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        118,
        initial_indent="- ",
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
    return "\n".join(map(wrapper.fill, items))


def _papers() -> str:
    """Each paper's outcome."""
    tree, quantizing, pulses, eeg = map(_summary, ["02", "03", "04", "05"])
    return _bullets(
        [
            "**A tree of gesture pairs is good in training, but weak on new recordings** (Dovbysh "
            "et al., 2025). As the paper says, the tree separates the training data better than a "
            "single IEML model does. But when it had to name a gesture for every new trial, it was "
            f"right for {tree['tree_forced_accuracy_percent']:.0f}% of them, the single model for "
            f"{tree['flat_forced_accuracy_percent']:.0f}%, and a small neural network for "
            f"{tree['mlp_rectified_percent']:.0f}%.",
            "**The gain from quantizing the signal did not reproduce** (Suprunenko et al., 2022). "
            "The paper scores how well the classes are separated, from 0 to 1, and reports a rise "
            "from 0.04 to 0.18. With one EMG channel, as in the paper, we measured a rise from "
            f"{quantizing['one_channel_first']:.2f} to {quantizing['one_channel_best']:.2f}. With "
            "eight channels there is a gain, but widening the ranges of the bits does the same.",
            "**Pulse features and a small network are as accurate as reported** (a paper in "
            "Ukrainian; our copy has no title or authors). The paper reports 90% to 97% for four "
            f"subjects, and we measured {pulses['mean_test_accuracy']:.0f}% on average over all "
            "five. Its claim about which features matter most does not hold.",
            "**Removing outliers from EEG does not raise the mean accuracy** (Avilov et al., "
            "2018). The paper finds this too, but reports that its best eight subjects gain 15 "
            "percentage points. The scores are so noisy that the best eight would gain about "
            f"{eeg['best_eight_by_luck']:.0f} by luck alone. Whether some people really benefit "
            "remains open.",
        ]
    )


def _comparison() -> str:
    """The blind test, with a row for each method."""
    scores = _table("06", "summary")
    blind = scores[scores["blind"]].set_index("method")
    data = f"{blind['dataset'].iloc[0]}, {blind['subjects'].iloc[0]} subjects"
    rows = [
        [data, "Accuracy", "Rejection (AUROC; higher is better)", "Brier score (lower is better)"],
        ["---"] * 4,
    ]
    for method in [_PAPERS, _PROJECTED, *_BASELINES, _MAHALANOBIS]:
        accuracy, auroc, brier = blind.loc[method, ["accuracy", "auroc", "brier"]]
        name = "Mahalanobis distance" if method == _MAHALANOBIS else method
        brier_text = "–" if pd.isna(brier) else f"{brier:.2f}"
        rows.append([name, f"{accuracy:.1%}", f"{auroc:.2f}", brier_text])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _findings() -> str:
    """What the comparison means, and what notebook 08 adds to it."""
    ablation = _table("06", "ablation").pivot(index="dataset", columns="method", values="accuracy")
    effect_of_bits = 100 * (ablation[f"3. {_PROJECTED}"] - ablation["4. No bits"]).abs().max()
    shift = _summary("08")
    return _bullets(
        [
            "**The papers' IEML is clearly less accurate than the standard classifiers**, at least "
            "on these standard features. The papers designed it for raw samples.",
            "**Projected IEML is about as accurate as they are.** In the blind test it is within "
            f"{_summary('06')['within_points']:.0f} percentage points of each, with 95% "
            "confidence. The bits add nothing to its accuracy: using exact values in their place "
            f"changes it by at most {effect_of_bits:.1f} points.",
            "**It rejects unknown gestures better than MLP, SVM and LDA, but not reliably.** The "
            "Mahalanobis distance does nearly as well. In our test of real-time control, rejection "
            "and smoothing removed most wrong movements, but "
            f"{shift['missed_cues']:.0f}% of the intended gestures were missed.",
            "**A rotated armband can be corrected without labels.** After a rotation by one "
            f"electrode, [our method](docs/adapting.md) raised the accuracy from "
            f"{shift['accuracy_before']:.0f}% to {shift['accuracy_adapted']:.0f}%. It helps LDA as "
            "much as IEML. It is safest when the wearer makes every gesture: with only a few, its "
            f"worst attempt lost {shift['worst_loss_from_few_gestures']:.0f} points.",
        ]
    )


def readme_text() -> str:
    """What the README should hold."""
    page = (ROOT / "README.md").read_text("utf-8")
    for block in (_papers, _comparison, _findings):
        page = with_block(page, block.__name__.lstrip("_"), block())
    return page


if __name__ == "__main__":
    write_text(ROOT / "README.md", readme_text())
    write_text(RESULTS / "README.md", results_page(RESULTS))
    index = build_site(RESULTS, ROOT / "build" / "public", ROOT)
    print(f"Site: {index.relative_to(ROOT)}")
