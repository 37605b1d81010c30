"""Exporting a model to C together with instructions on how to call the header."""

import os

from ieml._protocols import Classifier, Transformer
from ieml._unwrap import steps_of
from ieml.classifiers._base import ContainerClassifier
from ieml.deploy._c_export import export_c, takes_samples
from ieml.deploy._steps import chain, input_units, take_apart
from ieml.signals._sliding import SlidingWindows

# By the step's repr, so that a step with other settings is not described wrongly.
_FEATURE_DEFINITIONS = {
    "TimeDomainFeatures()": (
        "For each channel, subtract the window's mean from its samples s, and take:\n"
        "    log_mav  ln(mean |s[k]|)\n"
        "    log_wl   ln(sum |s[k+1] - s[k]|), both with 1e-12 as the least argument\n"
        "    zc       the number of k with s[k] * s[k+1] < 0\n"
        "    ssc      the number of k with (s[k] - s[k-1]) * (s[k+1] - s[k]) < 0"
    ),
    "EnvelopeFeatures()": (
        "For each channel, with root(m) = sign(m) * sqrt(|m|), take:\n"
        "    level   root(the window's mean)\n"
        "    change  root(the second half's mean) - root(the first half's mean);\n"
        "            the middle sample of an odd window belongs to the second half"
    ),
}


def export_with_usage(model: Classifier, path: str | os.PathLike, name: str, vote: int) -> str:
    """Write the C header, and return a text on what its functions take and return."""
    parts = take_apart(model)
    classifier = parts.classifier
    if not isinstance(classifier, ContainerClassifier):
        raise ValueError(f"Only IEML models export to C, and this is {type(classifier).__name__}.")
    steps = [*parts.preprocessing, *parts.features]
    n_features = classifier.n_features_in_
    if steps:
        feature_names = chain(steps).get_feature_names_out()
    else:
        numbered = [f"feature {n + 1}" for n in range(n_features)]
        feature_names = getattr(steps_of(model)[0], "feature_names_in_", numbered)
    export_c(model, path, name=name, vote=vote)

    lines = []
    if takes_samples(model):
        channels = ", ".join(repr(str(channel)) for channel in steps[0].get_feature_names_out())
        lines.append(f"{name}_push(state, sample, accepted) takes one sample of {channels}.")
        lines.append("It returns a class when a window completes, and else -1. Its features are:")
    elif steps:
        lines.append("The header holds the classifier only. Your code must compute its features:")
    lines += [f"  {_describe(step)}" for step in steps]
    lines.append(f"{name}_predict(x) expects these {n_features} values, in this order:")
    lines += [f"  x[{n}]  {str(feature)!r}" for n, feature in enumerate(feature_names)]
    lines.append("It returns the number of a class:")
    lines += [f"  {n}  {label!r}" for n, label in enumerate(classifier.classes_.tolist())]
    units = ", ".join(map(repr, dict.fromkeys(filter(None, input_units(model)))))
    if units:
        lines.append(f"The training data were in {units}. The header converts no units.")
    return "\n".join(lines)


def _describe(step: Transformer) -> str:
    if isinstance(step, SlidingWindows):
        rate = "" if step.sampling_rate is None else f" at {step.sampling_rate:g} Hz"
        trim = f", after the first {step.trim}" if step.trim else ""
        every = step.step or step.length
        return f"Cut windows of {step.length} samples{rate}, one every {every}{trim}."
    if hasattr(step, "transformer_list"):  # a FeatureUnion
        members = [member for _, member in step.transformer_list]
    else:
        members = [step]
    texts = [_FEATURE_DEFINITIONS.get(repr(member), f"Apply {member!r}.") for member in members]
    return "\n  ".join(texts)
