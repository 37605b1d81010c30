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
            "single IEML model does. On new trials of raw EMG, with a rejection counted as an "
            f"error, the tree was right for {tree['tree_accuracy_percent']:.0f}% and the single "
            f"model for {tree['flat_accuracy_percent']:.0f}%. (The single model rejected most "
            "trials.) With rejection switched off, the single model wins: "
            f"{tree['flat_forced_accuracy_percent']:.0f}% against "
            f"{tree['tree_forced_accuracy_percent']:.0f}%. A small neural network on the rectified "
            f"signal was right for {tree['mlp_rectified_percent']:.0f}%.",
            "**Quantizing did not give the reported gain** (Suprunenko et al., 2022). The paper "
            "reports that IEML's measure of information rises from 0.04 to 0.18, where 1 means "
            "perfectly separated classes. With one EMG channel, as in the paper, we measured a "
            f"rise from {quantizing['one_channel_first']:.2f} to "
            f"{quantizing['one_channel_best']:.2f}. With eight channels it rose from "
            f"{quantizing['all_channels_first']:.2f} to {quantizing['all_channels_best']:.2f}, and "
            "the accuracy rose too. However, a value gives the bit 1 if it lies inside a range, "
            "and the paper limits the width of that range (it does not give the limit). The gain "
            "appears only under a narrow limit. With no limit, IEML scores just as high without "
            "any quantizing.",
            "**Pulse features and a small network are as accurate as reported** (a paper in "
            "Ukrainian; our copy has no title or authors). The paper reports 90% to 97% for four "
            "of its data set's five subjects, and we measured "
            f"{pulses['mean_test_accuracy']:.0f}% on average over all five. But the mean frequency "
            'of the pulses (its "centre of mass"), which it calls one of its best features, was '
            "the worst.",
            "**Removing outliers from EEG did not raise the mean accuracy** (Avilov et al., 2018). "
            "The paper finds this too. Our accuracy was close to guessing, though, so our test is "
            "inconclusive. The paper also reports that 8 of its 26 subjects gain 15 percentage "
            "points, but its scores are so noisy that the best eight would gain about "
            f"{eeg['best_eight_by_luck']:.0f} points by luck alone. We cannot tell whether some "
            "people really benefit.",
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
    false_acceptance = _table("06", "false_acceptance").set_index("Method")["Myo readings EMG"]
    shift = _summary("08")
    return _bullets(
        [
            "**The papers' IEML is clearly less accurate than the standard classifiers** on these "
            "features. The papers designed it for the raw signal instead. Notebooks 02 and 03 test "
            "it that way, and there too it stays below a small neural network.",
            "**Projected IEML is about as accurate as the standard classifiers.** Compared subject "
            f"by subject in the blind test, it is within {_summary('06')['within_points']:.0f} "
            "percentage points of each, with 95% confidence. It gains over the papers' IEML "
            "mainly by keeping each value more precisely. Storing the values as bits lets a "
            "microcontroller work in whole numbers, and changes the accuracy by at most "
            f"{effect_of_bits:.1f} points.",
            "**Projected IEML rejects unknown gestures better than MLP, SVM and LDA, but not well "
            "enough to control a hand.** In the blind test, at a threshold that accepts 95% of the "
            f"trained gestures, it also accepts {false_acceptance[_PROJECTED]:.0f}% of the unknown "
            "ones. The Mahalanobis distance does nearly as well.",
            "**A model can be [recalibrated](docs/adapting.md) for a rotated armband without "
            "labels.** In another data set, the armband was rotated by one electrode. The wearer "
            "then made each gesture twice, and the model was not told which was which. That raised "
            f"the accuracy of projected IEML from {shift['accuracy_before']:.0f}% to "
            f"{shift['accuracy_adapted']:.0f}%, and it helps LDA as much. This test is not "
            "blind.",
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
