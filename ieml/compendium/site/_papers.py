"""What the front page says about each paper, and about the project's own experiments.

The words describe the published run. Their numbers come from that run's ``metrics.json``, and each
outcome has a condition that says when its words are true. tests/compendium/site/test_pages.py
fails if the published results no longer meet a condition.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import pandas as pd

from ieml.compendium.site._runs import Run


@dataclass(frozen=True)
class Outcome:
    """What the published run of one notebook found.

    Parameters
    ----------
    headline : str
        The outcome in a few words, without numbers.
    sentence : str
        A template for `str.format`, whose fields are keys of ``numbers``.
    data : str
        How the name of the published run's data starts.
    condition : callable
        Given a run, whether the words are true of it.
    numbers : callable
        Given a run, the numbers for the sentence. By default they are its ``summary``.
    """

    headline: str
    sentence: str
    data: str
    condition: Callable[[Run], bool]
    numbers: Callable[[Run], dict[str, float]] = attrgetter("summary")

    def with_numbers_of(self, run: Run) -> str:
        """The sentence with a run's numbers, or an empty string if it is not true of that run."""
        try:
            holds = run.data.startswith(self.data) and self.condition(run)
            return self.sentence.format_map(self.numbers(run)) if holds else ""
        except (KeyError, IndexError, OSError):  # an edited notebook records other results
            return ""


@dataclass(frozen=True)
class Paper:
    """A paper that a notebook tests. Its texts are Markdown.

    ``terms`` defines the words that its figures and claims use, for readers who skip the notebook.
    """

    stem: str
    name: str
    citation: str
    proposal: str
    terms: str
    outcome: Outcome


def _tree_is_weak_on_new_trials(run: Run) -> bool:
    better_in_training = run.claims[2].verdict == "reproduced"
    others = min(run.summary["flat_forced_accuracy_percent"], run.summary["mlp_rectified_percent"])
    leads = run.summary["tree_accuracy_percent"] > run.summary["flat_accuracy_percent"]
    return better_in_training and leads and run.summary["tree_forced_accuracy_percent"] < others


def _first_claim_failed(run: Run) -> bool:
    return run.claims[0].verdict == "not reproduced"


def _accuracy_holds_but_not_the_ranking(run: Run) -> bool:
    verdicts = [claim.verdict for claim in run.claims[:3]]
    return verdicts == ["reproduced", "reproduced", "not reproduced"]


def _cleaning_did_not_help(run: Run) -> bool:
    return run.summary["accuracy_after"] <= run.summary["accuracy_before"]


def _only_projected_ieml_keeps_up(run: Run) -> bool:
    baselines = [run.summary[name] for name in ("MLP", "SVM", "LDA")]
    margin = run.summary["within_points"]
    projected = run.summary["Projected IEML (ours)"]
    keeps_up = all(abs(projected - baseline) < margin for baseline in baselines)
    return keeps_up and run.summary["The papers' IEML"] < min(baselines) - margin


def _blind_false_acceptance(run: Run) -> dict[str, float]:
    """The percentage of untrained gestures accepted, where 95% of the trained ones are."""
    table = pd.read_csv(run.folder / "tables" / "false_acceptance.csv", index_col="Method")
    blind = table["Myo readings EMG"]
    baselines = blind[["MLP", "SVM", "LDA"]]
    return {
        "projected": blind["Projected IEML (ours)"],
        "mahalanobis": blind["Mahalanobis (per class)"],
        "best_baseline": baselines.min(),
        "worst_baseline": baselines.max(),
    }


def _rejection_is_unreliable(run: Run) -> bool:
    return min(_blind_false_acceptance(run).values()) > 50


def _adapting_helped(run: Run) -> bool:
    return run.summary["accuracy_adapted"] > run.summary["accuracy_before"]


PAPERS = (
    Paper(
        stem="02_deep_decursive",
        name="A tree of gesture pairs",
        citation=(
            "Dovbysh, Myronenko, Suprunenko, Kovalevskyi and Otroshchenko (2025). *Deep "
            "information-extreme machine learning for recognition of electromyographic "
            "biosignals.* In Ukrainian; we have not identified the journal."
        ),
        proposal=(
            "The paper replaces one IEML model for all gestures by a tree of small models, each "
            "for two gestures."
        ),
        terms=(
            "Here the features are the raw values of the signal. A feature gives the bit 1 if it "
            "lies within the *tolerance* δ of a reference value. A gesture's *container* holds all "
            "patterns of bits within some *radius* of its typical pattern. The *criterion* E is "
            "IEML's measure of information: 1 means that a container separates its gesture "
            "perfectly from the nearest other one. A gesture has a *working area* if some radius "
            "holds most of its own trials, and keeps out most of that neighbour's. A *flat* model "
            "has all gestures at once. The tree instead has a *stratum*, which is a small model, "
            "for each pair of neighbours in the *variation series*, a list that puts similar "
            "gestures side by side. The tree's *tiers* only show which pairs are trained; a trial "
            "does not travel down them. *Depth* is a stage of training, and not a level of the "
            "tree: depth 1 chooses the radii, depth 2 also one δ for all features, and depth 3 a δ "
            "for each feature."
        ),
        outcome=Outcome(
            headline="Good in training, but weak on new recordings.",
            sentence=(
                "The tree separates the training data better than a single model does, which is "
                "what the paper claims. On new trials, with a rejection counted as an error, the "
                "tree got {tree_accuracy_percent:.0f}% right and the single model "
                "{flat_accuracy_percent:.0f}%. With rejection switched off the order reverses: "
                "{tree_forced_accuracy_percent:.0f}% against {flat_forced_accuracy_percent:.0f}%, "
                "and a small neural network on the rectified signal got "
                "{mlp_rectified_percent:.0f}%. Each small model decides between two gestures only. "
                "The paper does not say how to combine their answers, so we had to choose a rule, "
                "and the tree's accuracy depends on it."
            ),
            data="Kanoga",
            condition=_tree_is_weak_on_new_trials,
        ),
    ),
    Paper(
        stem="03_sparse_quantization",
        name="Quantizing the signal",
        citation=(
            "Suprunenko, Zborshchuk and Sokolov (2022). *Information-extreme machine learning of "
            "wrist prosthesis control system based on the sparse training matrix.* Journal of "
            "Engineering Sciences 9(2), E28–E35. doi:10.21272/jes.2022.9(2).e4"
        ),
        proposal=(
            "The paper sets small values of one EMG channel to zero, and reports that IEML then "
            "separates the gestures four times better."
        ),
        terms=(
            "Here the features are the raw values of the signal, and rest is not one of the "
            "gestures. Values below the *quantization step* h become zero. A value gives the bit 1 "
            "if it lies within the *tolerance* δ of the mean of one gesture, the *base class*. The "
            "*criterion* is IEML's measure of information, where 1 means perfectly separated "
            "gestures. A gesture has a *working area* if some *radius* around its typical bits "
            "holds most of its own trials, and keeps out most of the nearest other gesture's. The "
            "paper sets two limits. The *cap* is an upper limit on δ; the paper gives no value, so "
            "we chose 50, after rescaling each signal to match the paper's steps in millivolts. "
            "The *bound on the radius* requires a radius to be smaller than the distance to the "
            "other gesture's typical bits. The paper calls the tolerance the *control field*, and "
            "the cap the *normalised field*."
        ),
        outcome=Outcome(
            headline="The gain did not reproduce.",
            sentence=(
                "With one channel, the paper's measure of separation (0 is worst, 1 is best) went "
                "only from {one_channel_first:.2f} to {one_channel_best:.2f}. With all channels it "
                "went from {all_channels_first:.2f} to {all_channels_best:.2f}, and the accuracy "
                "rose too. However, a value gives the bit 1 if it lies inside a range, and the "
                "paper limits the width of that range (it does not give the limit). The gain "
                "appears only under a narrow limit. With no limit, IEML scores just as high "
                "without any quantizing."
            ),
            data="Kanoga",
            condition=_first_claim_failed,
        ),
    ),
    Paper(
        stem="04_pulse_features_network",
        name="Pulse features and a small network",
        citation=(
            "A paper in Ukrainian on classifying EMG with a neural network in NI LabVIEW. Our "
            "copy has no title or authors, so we cannot cite it more exactly."
        ),
        proposal=(
            "The paper describes each EMG channel by four features of its pulses, which are the "
            "waves between zero crossings. It recognises six grasps with a small neural network, "
            "and does not use IEML."
        ),
        terms=(
            "A *pulse* is the piece of the signal between two zero crossings. The four features of "
            "a channel are the *mass* (the sum of the pulses' amplitudes), the *moment* (the sum "
            "of amplitude times frequency), the *centre of mass* (their ratio, which is a mean "
            "frequency), and the number of zero crossings."
        ),
        outcome=Outcome(
            headline="The accuracy holds.",
            sentence=(
                "On the paper's own data, the network gets {mean_test_accuracy:.0f}% of the test "
                "trials right on average, where the paper reports 90% to 97% for four of the five "
                "subjects. But its claim about which features matter most does not hold."
            ),
            data="UCI",
            condition=_accuracy_holds_but_not_the_ranking,
        ),
    ),
    Paper(
        stem="05_eeg_outliers",
        name="Removing outliers from EEG",
        citation=(
            "Avilov, Bougrain, Henaff, Popov and Timofieiev (2018; we list the authors "
            "alphabetically). *Estimation of imaginary movements quality based on machine learning "
            "for brain computer interface applications.* Microsystems, Electronics and Acoustics "
            "23(5), 25–31. doi:10.20535/2523-4455.2018.23.5.134021"
        ),
        proposal=(
            "The paper removes unusual trials before it classifies imagined movements, and "
            "concludes that this helps some people. It does not use IEML."
        ),
        terms=(
            "The features measure *event-related desynchronization* (ERD), the drop in the power "
            "of brain rhythms while a movement is imagined. *Cleaning* means removing the trials "
            "that an outlier detector flags. The detectors are the isolation forest, the one-class "
            "SVM and the elliptic envelope. The *contamination* is the percentage of training "
            "trials that a detector is told to remove."
        ),
        outcome=Outcome(
            headline="No gain on average, as in the paper's own table.",
            sentence=(
                "The mean accuracy went from {accuracy_before:.0f}% to {accuracy_after:.0f}%. "
                "Guessing gives 50%, so our test of this claim is inconclusive, and we cannot tell "
                "whether some people really benefit."
            ),
            data="PhysioNet",
            condition=_cleaning_did_not_help,
        ),
    ),
)

COMPARISON_STEM = "06_ieml_vs_baselines"
COMPARISON = Outcome(
    headline=(
        "IEML as the papers describe it is clearly less accurate than standard classifiers. Our "
        "own variant, projected IEML, is about as accurate as they are."
    ),
    sentence=(
        "In a blind test on {subjects} people, whose data we had not used to design or tune "
        "anything, the papers' IEML recognised {The papers' IEML:.1f}% and projected IEML "
        "{Projected IEML (ours):.1f}% of the gestures, against {MLP:.1f}% for a small neural "
        "network (multilayer perceptron, MLP), {SVM:.1f}% for a support vector machine (SVM) and "
        "{LDA:.1f}% for linear discriminant analysis (LDA)."
    ),
    data="Myo readings",
    condition=_only_projected_ieml_keeps_up,
)

REJECTION = Outcome(
    headline="No method rejects unknown gestures reliably.",
    sentence=(
        "In the blind test, we compared the methods at the threshold at which each accepts 95% of "
        "the trained gestures. Projected IEML then also accepted an untrained gesture "
        "{projected:.0f}% of the time, and MLP, SVM and LDA did so {best_baseline:.0f}% to "
        "{worst_baseline:.0f}% of the time. The Mahalanobis distance, a standard way to notice "
        "unknown inputs, did nearly as well as projected IEML, with {mahalanobis:.0f}%."
    ),
    data="Myo readings",
    condition=_rejection_is_unreliable,
    numbers=_blind_false_acceptance,
)

PROSTHESIS_STEM = "08_a_new_day"
PROSTHESIS = Outcome(
    headline="An electrode shift can be corrected without labels.",
    sentence=(
        "After the armband was rotated, recalibration on a short recording raised the accuracy "
        "from {accuracy_before:.0f}% to {accuracy_adapted:.0f}%. It helps LDA as much. The "
        "recording should include every gesture. Otherwise the evidence for a rotation is often "
        "too weak, and the model is left as it was. This test is not blind, so it may be "
        "optimistic."
    ),
    data="Kanoga",
    condition=_adapting_helped,
)
