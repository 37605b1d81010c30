"""What the front page says about each paper, and about the project's own experiments.

The words describe the published run. Their numbers come from that run's ``metrics.json``, and each
outcome has a condition that says when its words are true. tests/compendium/site/test_pages.py
fails if the published results no longer meet a condition.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ieml.compendium.site._runs import Run


@dataclass(frozen=True)
class Outcome:
    """What the published run of one notebook found.

    Parameters
    ----------
    headline : str
        The outcome in a few words, without numbers.
    sentence : str
        A template for `str.format`, whose fields are keys of the run's ``summary``.
    data : str
        How the name of the published run's data starts.
    condition : callable
        Given a run, whether the words are true of it.
    """

    headline: str
    sentence: str
    data: str
    condition: Callable[[Run], bool]

    def with_numbers_of(self, run: Run) -> str:
        """The sentence with a run's numbers, or an empty string if it is not true of that run."""
        try:
            holds = run.data.startswith(self.data) and self.condition(run)
            return self.sentence.format_map(run.summary) if holds else ""
        except (KeyError, IndexError):  # an edited notebook records other numbers or claims
            return ""


@dataclass(frozen=True)
class Paper:
    """A paper that a notebook tests. The citation and the proposal are Markdown."""

    stem: str
    name: str
    citation: str
    proposal: str
    outcome: Outcome


def _tree_is_weak_on_new_trials(run: Run) -> bool:
    better_in_training = run.claims[2].verdict == "reproduced"
    others = min(run.summary["flat_forced_accuracy_percent"], run.summary["mlp_rectified_percent"])
    return better_in_training and run.summary["tree_forced_accuracy_percent"] < others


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
        outcome=Outcome(
            headline="Good in training, but weak on new recordings.",
            sentence=(
                "The tree separates the training data better than a single model does, but when "
                "it had to answer every new trial it got {tree_forced_accuracy_percent:.0f}% "
                "right, against {flat_forced_accuracy_percent:.0f}% for the single model and "
                "{mlp_rectified_percent:.0f}% for a small neural network. The paper leaves open "
                "how to choose among all gestures, so that step is ours."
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
        outcome=Outcome(
            headline="The gain did not reproduce.",
            sentence=(
                "With one channel, the paper's measure of separation (0 is worst, 1 is best) went "
                "only from {one_channel_first:.2f} to {one_channel_best:.2f}. With all channels "
                "it went from {all_channels_first:.2f} to {all_channels_best:.2f}, but only while "
                "we kept the allowed range of each feature narrow."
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
            "The paper describes each EMG channel by four features of its pulses, and recognises "
            "six grasps with a small neural network. It does not use IEML."
        ),
        outcome=Outcome(
            headline="The accuracy holds.",
            sentence=(
                "On the paper's own data, the network gets {mean_test_accuracy:.0f}% of the test "
                "trials right on average, but the claim about which features matter most does "
                "not hold."
            ),
            data="UCI",
            condition=_accuracy_holds_but_not_the_ranking,
        ),
    ),
    Paper(
        stem="05_eeg_outliers",
        name="Removing outliers from EEG",
        citation=(
            "Avilov, Bougrain, Henaff, Popov and Timofieiev (2018; in alphabetical order). "
            "*Estimation of imaginary movements quality based on machine learning for brain "
            "computer interface applications.* Microsystems, Electronics and Acoustics 23(5), "
            "25–31. doi:10.20535/2523-4455.2018.23.5.134021"
        ),
        proposal=(
            "The paper removes unusual trials before it classifies imagined movements, and "
            "concludes that this helps some people. It does not use IEML."
        ),
        outcome=Outcome(
            headline="No gain on average, as in the paper's own table.",
            sentence=(
                "The mean accuracy went from {accuracy_before:.0f}% to {accuracy_after:.0f}%, "
                "where guessing gives 50%, and whether some people really benefit remains open."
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

PROSTHESIS_STEM = "08_a_new_day"
PROSTHESIS = Outcome(
    headline="Rejection is not yet reliable, but an electrode shift can be corrected.",
    sentence=(
        "When projected IEML was set to accept nearly all of the trained gestures, it still "
        "accepted an untrained one {lowest_false_acceptance:.0f}% to "
        "{highest_false_acceptance:.0f}% of the time, depending on the data set, and more often "
        "in the blind test above. "
        "After the armband was rotated, recalibration without labels raised the accuracy from "
        "{accuracy_before:.0f}% to {accuracy_adapted:.0f}%. It helps LDA as much, but it can do "
        "harm if the wearer makes only a few of the gestures. These tests of rejection and "
        "rotation are not blind, so they may be optimistic."
    ),
    data="Kanoga",
    condition=_adapting_helped,
)
