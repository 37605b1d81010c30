"""The quantization paper's claims, judged on the searches of `step_study`."""

from collections.abc import Callable

import pandas as pd

from ieml._studies.claims import Claim, verdict
from ieml.evaluation._statistics import Estimate, mean_interval

_PAPER_STEP, _PAPER_BASE, _PAPER_FACTOR = 70, "flexion", 4


def _readings(searches: pd.DataFrame) -> list[pd.DataFrame]:
    return [part for _, part in searches.groupby("mode", sort=False)]


def _describe(searches: pd.DataFrame, text: Callable[[pd.DataFrame], str]) -> str:
    return "; ".join(f"{part['mode'].iloc[0]}: {text(part)}" for part in _readings(searches))


def _excess(part: pd.DataFrame) -> Estimate:
    return mean_interval(part["gain"] - part["shuffled_gain"])


def _carried(part: pd.DataFrame) -> Estimate:
    return mean_interval(part["accuracy_gain"])


def _size(searches: pd.DataFrame, data: str) -> Claim:
    def text(part: pd.DataFrame) -> str:
        first, best = part["criterion_first"].mean(), part["criterion_best"].mean()
        factor = f" ({best / first:.2f} times)" if first > 0 else ""
        return f"{first:.3f} to {best:.3f}{factor}, gain {mean_interval(part['gain']):+.3f}"

    # One subject has no interval, and its NaN passes.
    rising = [part for part in _readings(searches) if not mean_interval(part["gain"]).low <= 0]
    above_chance = [part for part in rising if _excess(part).mean > 0]
    fourfold = any(
        part["criterion_best"].mean() > _PAPER_FACTOR * part["criterion_first"].mean()
        for part in above_chance
    )
    return Claim(
        "The best step raises the mean criterion more than fourfold",
        "0.04 to 0.18 (4.5 times)",
        _describe(searches, text),
        data,
        "In either reading, the gain exceeds that on shuffled labels and its 95% interval, if any, "
        "lies above 0 (partly); the mean criterion also grows more than 4 times (reproduced).",
        verdict(fourfold, bool(above_chance)),
    )


def _beyond_chance(searches: pd.DataFrame, data: str) -> Claim:
    return Claim(
        "The gain is more than the search alone would give",
        "implied; not tested",
        _describe(
            searches,
            lambda part: (
                f"{_excess(part):+.3f} beyond the shuffled {part['shuffled_gain'].mean():+.3f}"
            ),
        ),
        data,
        "In either reading, the 95% interval of the gain less the gain on shuffled labels lies "
        "above 0. It needs two subjects.",
        verdict(
            any(_excess(part).low > 0 for part in _readings(searches)),
            testable=searches["subject"].nunique() > 1,
        ),
    )


def _separable(searches: pd.DataFrame, data: str) -> Claim:
    def text(part: pd.DataFrame) -> str:
        first, best = (
            mean_interval(part[f"inseparable_{h}"], (0, float("inf"))) for h in ("first", "best")
        )
        return f"{first:.1f} at the first step, {best:.1f} at the best"

    parts = _readings(searches)
    return Claim(
        "At the best step every class has a working area",
        "classes without one: 1 at the first step, 0 at the best",
        _describe(searches, text),
        data,
        "In either reading, no subject has a class without one (reproduced), or their number falls "
        "in most subjects (partly).",
        verdict(
            any(not part["inseparable_best"].any() for part in parts),
            any(
                (part["inseparable_best"] < part["inseparable_first"]).mean() > 0.5
                for part in parts
            ),
        ),
    )


def _held_out(searches: pd.DataFrame, data: str) -> Claim:
    def text(part: pd.DataFrame) -> str:
        mean = part.mean(numeric_only=True)
        return (
            f"held-out accuracy {mean['accuracy_first']:.3f} to {mean['accuracy_best']:.3f}, "
            f"change {_carried(part):+.3f}, accepting {mean['accepted_first']:.2f} and "
            f"{mean['accepted_best']:.2f}"
        )

    return Claim(
        "The sparse matrix makes decisions more reliable",
        "stated; no held-out score",
        _describe(searches, text),
        data,
        "In either reading, the 95% interval of the change in held-out accuracy, from the first "
        "step to the best, lies above 0. It needs two subjects.",
        verdict(
            any(_carried(part).low > 0 for part in _readings(searches)),
            testable=searches["subject"].nunique() > 1,
        ),
    )


def _optimum(searches: pd.DataFrame, data: str, on_putemg: bool) -> Claim:
    def hits(part: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        return part["step"] == _PAPER_STEP, part["base_class"] == _PAPER_BASE

    def text(part: pd.DataFrame) -> str:
        step, base = (int(hit.sum()) for hit in hits(part))
        return f"that step in {step} and that class in {base} of {len(part)} subjects"

    majorities = [[hit.mean() > 0.5 for hit in hits(part)] for part in _readings(searches)]
    return Claim(
        "The best step is 70 mV, and the base class is flexion",
        "70 mV; flexion",
        _describe(searches, text),
        data,
        "On putEMG only. In either reading, both (reproduced) or one (partly) hold in most "
        "subjects.",
        verdict(any(map(all, majorities)), any(map(any, majorities)), on_putemg),
    )


def sparse_claims(searches: pd.DataFrame, titles: dict[str, str], on_putemg: bool) -> list[Claim]:
    """Judge each data set. ``titles`` maps each ``dataset`` to a full name, the main one first."""
    parts = [(searches[searches["dataset"] == name], title) for name, title in titles.items()]
    judges = (_size, _beyond_chance, _separable, _held_out)
    return [judge(*part) for judge in judges for part in parts] + [_optimum(*parts[0], on_putemg)]


def conclusion(searches: pd.DataFrame) -> str:
    """Say for each data set and reading whether the gain beats chance and carries over."""

    def sign(estimate: Estimate, above: str, below: str, unclear: str) -> str:
        if pd.isna(estimate.low):
            return f"cannot be judged from one subject ({estimate:+.3f})"
        words = above if estimate.low > 0 else below if estimate.high < 0 else unclear
        return f"{words} ({estimate:+.3f})"

    def lead(part: pd.DataFrame) -> str:
        return sign(_excess(part), "is clear", "is negative", "is within the noise")

    return "\n".join(
        f"- **{dataset}, {mode}.** The criterion gains {part['gain'].mean():.3f}. Its lead over "
        f"shuffled labels {lead(part)}. A gain in held-out accuracy "
        f"{sign(_carried(part), 'follows', 'turns into a loss', 'is not shown')}. "
        f"On all channels, the criterion gains {mean_interval(part['gain_all_channels']):+.3f} "
        f"and held-out accuracy {mean_interval(part['accuracy_gain_all_channels']):+.3f}."
        for (dataset, mode), part in searches.groupby(["dataset", "mode"], sort=False)
    )
