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
            "single IEML model does. But on new trials of raw EMG, with rejection switched off, "
            f"the tree was right for {tree['tree_forced_accuracy_percent']:.0f}%, the single model "
            f"for {tree['flat_forced_accuracy_percent']:.0f}%, and a small neural network for "
            f"{tree['mlp_rectified_percent']:.0f}%.",
            "**Quantizing did not give the reported gain** (Suprunenko et al., 2022). The paper "
            "reports that IEML's measure of information rises from 0.04 to 0.18, where 1 means "
            "perfectly separated classes. With one EMG channel, as in the paper, we measured a "
            f"rise from {quantizing['one_channel_first']:.2f} to "
            f"{quantizing['one_channel_best']:.2f}. With eight channels it rose from "
            f"{quantizing['all_channels_first']:.2f} to {quantizing['all_channels_best']:.2f}, but "
            "allowing wider ranges (the bars in the picture above) does the same without "
            "quantizing.",
            "**Pulse features and a small network are as accurate as reported** (a paper in "
            "Ukrainian; our copy has no title or authors). The paper reports 90% to 97% for four "
            "of its data set's five subjects, and we measured "
            f"{pulses['mean_test_accuracy']:.0f}% on average over all five. But the mean frequency "
            "of the pulses, which it calls one of its best features, was the worst.",
            "**Removing outliers from EEG does not raise the mean accuracy** (Avilov et al., "
            "2018). The paper finds this too, but reports that 8 of its 26 subjects gain 15 "
            "percentage points. Its scores are so noisy that the best eight would gain about "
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
            "**The papers' IEML is clearly less accurate than the standard classifiers** on these "
            "features. The papers apply it to the raw signal instead, as notebooks 02 and 03 do. "
            "On those longer inputs it scored higher, but still below a small neural network.",
            "**Projected IEML is about as accurate as the standard classifiers.** Compared subject "
            f"by subject in the blind test, it is within {_summary('06')['within_points']:.0f} "
            "percentage points of each, with 95% confidence. Its bits let a microcontroller work "
            "in whole numbers, but add no accuracy: using exact values in their place changes it "
            f"by at most {effect_of_bits:.1f} points.",
            "**Projected IEML rejects unknown gestures better than MLP, SVM and LDA, but not well "
            "enough to control a hand.** The Mahalanobis distance does nearly as well. When we "
            "replayed recordings as if in real time, rejection and a majority vote over recent "
            f"decisions together missed {shift['missed_cues']:.0f}% of the intended gestures.",
            "**A model can be [recalibrated](docs/adapting.md) for a rotated armband without "
            "labels.** After a real rotation by one electrode, a short recording of every gesture "
            f"raised the accuracy from {shift['accuracy_before']:.0f}% to "
            f"{shift['accuracy_adapted']:.0f}%. This helps LDA as much as IEML. A recording that "
            "lacks most gestures can mislead the recalibration: in the worst such case, the "
            f"accuracy fell by {shift['worst_loss_from_few_gestures']:.0f} points.",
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
