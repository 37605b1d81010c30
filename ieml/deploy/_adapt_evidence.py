"""When to trust what the search found, and when to keep the old model.

The search always returns a best rotation. If the windows show only a few gestures, that rotation
can map them onto the wrong classes, which is far worse than not adapting. docs/adapting.md states
the rules, and docs/design-choices.md the data on which their thresholds were tuned.
"""

from typing import NamedTuple

# If a class is missing, the evidence is partial unless the recognised classes reach both of these.
_FULL_COVERAGE = 0.75
_FULL_N_CLASSES = 5  # rest and two gestures often pass for four classes, but seldom for five

_MIN_CLASSES = 3

# In units of misfit, log(1 + d²).
_MAX_MISFIT = 1.5
_MAX_PARTIAL_MISFIT = 1.15
_MIN_IMPROVEMENT = 0.2

# In units of the search's cost.
_MIN_LEAD = 5.0
_MIN_LABELLED_LEAD = 10.0
_CLEAR_LEAD = 30.0

# What partial evidence must reach after it is multiplied by the coverage.
_STRONG_LEAD_OVER_NO_ROTATION = 20.0
_STRONG_LEAD_TIMES_IMPROVEMENT = 10.0
_STRONG_IMPROVEMENT = 0.2
_LABEL_FACTOR = 2.0  # labels rule out most wrong matches, so half the evidence is enough

# A large rotation needs a larger lead, which is also multiplied by the coverage. On the tuning
# data, wrong large rotations reached 19.
_MAX_SMALL_ROTATION = 1.5  # in electrodes
_LARGE_ROTATION_LEAD = 25.0


class Evidence(NamedTuple):
    """How well the best rotation and gains explain the windows.

    Attributes
    ----------
    rotation : float
        The best rotation in electrodes, the short way round the ring.
    n_recognised : int
        The number of classes that were recognised among the windows.
    coverage : float
        The same, as a proportion of the model's classes.
    misfit : float
        The mean misfit under the best rotation and gains, including the search's penalties.
    old_misfit : float
        The mean misfit under the old model.
    lead : float or None
        By how much the best rotation costs less than the runner-up, among the rotations that are
        more than one electrode away from it. None if no such rotation was tried.
    lead_over_no_rotation : float
        How much more it costs to explain the windows without any rotation.
    has_labels : bool
        Whether any window has a label.
    all_classes_labelled : bool
        Whether each recognised class has a window with its label.
    """

    rotation: float
    n_recognised: int
    coverage: float
    misfit: float
    old_misfit: float
    lead: float | None
    lead_over_no_rotation: float
    has_labels: bool
    all_classes_labelled: bool

    @property
    def has_most_classes(self) -> bool:
        """Whether most of the model's classes were recognised."""
        return self.coverage >= _FULL_COVERAGE

    @property
    def is_partial(self) -> bool:
        """Whether so many classes may be missing that a wrong match is a real risk."""
        if self.coverage == 1:
            return False
        return not self.has_most_classes or self.n_recognised < _FULL_N_CLASSES

    @property
    def weight(self) -> float:
        """The factor by which a lead or an improvement is discounted for the missing classes."""
        # The more are missing, the more wrong matches are possible and the more harm they do.
        return self.coverage * (_LABEL_FACTOR if self.has_labels else 1)

    @property
    def improvement(self) -> float:
        """By how much adapting lowers the mean misfit."""
        return self.old_misfit - self.misfit


def in_electrodes(rotation: float) -> str:
    """Write a rotation with its unit, for a message."""
    return f"{rotation:g} electrode{'' if abs(rotation) == 1 else 's'}"


def reason_to_keep(evidence: Evidence) -> str:
    """Why the old model should be kept, or an empty string if it is safe to adapt."""
    if _fits_badly(evidence):
        return "the windows do not look like its gestures"
    if _shows_too_few_classes(evidence):
        return "the windows show too few of its gestures"
    if evidence.lead is not None and evidence.lead < _MIN_LEAD:
        return "different rotations explain the windows about equally well"
    if evidence.is_partial and evidence.improvement < _MIN_IMPROVEMENT:
        return "the windows show only some of its gestures, and those have changed little"
    if evidence.is_partial and not _is_strong(evidence):
        return "the windows show only some of its gestures, and do not prove how they have changed"
    if _is_unproven_large_rotation(evidence):
        return (
            f"the windows suggest a rotation of {in_electrodes(evidence.rotation)}, "
            "but show too few of its gestures to prove such a large one"
        )
    return ""


def reason_to_distrust_channels(flat_channels: list[str], evidence: Evidence, ring: bool) -> str:
    """Why dead electrodes rule out adapting, or an empty string if they do not.

    A dead electrode keeps its place when the armband rotates, so the search would always prefer no
    rotation. Gains alone can still be fitted, if the electrode was dead in training too.
    """
    if not flat_channels or not (ring or _fits_badly(evidence)):
        return ""
    return (
        f"there is no signal in {' or '.join(flat_channels)}. "
        "Check the electrodes, or train a model without the dead ones"
    )


def _fits_badly(evidence: Evidence) -> bool:
    # Noise can be mistaken for a few gestures. It then fits poorly, and about equally well under
    # many rotations, so the limit is stricter in that case.
    has_clear_lead = evidence.lead is not None and evidence.lead >= _CLEAR_LEAD
    if evidence.is_partial and not has_clear_lead:
        return evidence.misfit > _MAX_PARTIAL_MISFIT
    return evidence.misfit > _MAX_MISFIT


def _shows_too_few_classes(evidence: Evidence) -> bool:
    if evidence.has_labels and evidence.lead_over_no_rotation >= _MIN_LABELLED_LEAD:
        return False
    return evidence.is_partial and evidence.n_recognised < _MIN_CLASSES


def _is_strong(evidence: Evidence) -> bool:
    """Whether partial evidence justifies moving every class, the unseen ones too."""
    weight = evidence.weight
    if evidence.lead is None:
        return weight * evidence.improvement >= _STRONG_IMPROVEMENT
    if weight * evidence.lead_over_no_rotation >= _STRONG_LEAD_OVER_NO_ROTATION:
        return True
    # A change of gains alone has no lead over "no rotation", but it improves the fit a lot.
    # The product asks for an unambiguous rotation and a better fit; each can make up for the other.
    return weight * evidence.lead * evidence.improvement >= _STRONG_LEAD_TIMES_IMPROVEMENT


def _is_unproven_large_rotation(evidence: Evidence) -> bool:
    """Whether a large rotation may only have made one gesture look like another.

    Opposite gestures, such as flexion and extension, use opposite sides of the arm, so half a turn
    maps one onto the other. If the armband has moved at all, such a match easily beats both the old
    model and "no rotation". It must therefore clearly beat the best competing rotation.
    """
    if evidence.lead is None or abs(evidence.rotation) <= _MAX_SMALL_ROTATION:
        return False
    if evidence.coverage == 1 or evidence.all_classes_labelled:
        return False
    return evidence.weight * evidence.lead < _LARGE_ROTATION_LEAD
