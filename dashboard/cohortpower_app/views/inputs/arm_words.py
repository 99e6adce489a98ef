"""Arms, categories and their comparisons, in the planner's words."""

from collections.abc import Mapping

from cohortpower.assessment.compared_means import category_means
from cohortpower.exposures.contrasts import Weights, contrast_words, named_contrasts
from cohortpower.scenario import Hypothesis, Study
from cohortpower.wording import capitalized, listing, rate, significant


def group_noun(hypothesis: Hypothesis) -> str:
    return "arm" if hypothesis.is_trial else "category"


def groups_noun(hypothesis: Hypothesis) -> str:
    return "arms" if hypothesis.is_trial else "categories"


def contrast_options(hypothesis: Hypothesis) -> dict[str | Weights, str]:
    """Name each comparison that the hypothesis can test, its own among them."""
    if (contrasts := hypothesis.contrasts) is None:
        return {}
    options: dict[str | Weights, str] = {"each": "Each against the first"}
    if not hypothesis.effect.has_margin or hypothesis.contrast == "any":
        options["any"] = f"Any difference among the {groups_noun(hypothesis)}"
    for words, weights in named_contrasts(contrasts.names).items():
        options[weights] = capitalized(words)
    if not isinstance(own := hypothesis.contrast, str):
        options.setdefault(own, capitalized(contrast_words(contrasts.names, own)))
    return options


def means_phrase(study: Study) -> str:
    """Give every category's risk, rate or mean, as in "risks of 30% in “A” and 20% in “B”"."""
    hypothesis = study.hypothesis
    means = category_means(study, hypothesis.effect.value)
    if hypothesis.baseline_mean is not None:
        return f"means of {listed_means(hypothesis.baseline_mean, means)}"
    if hypothesis.outcome_sd:
        (first, origin), *later = means.items()
        gaps = [f"{hypothesis.scale.write(mean - origin)} in “{name}”" for name, mean in later]
        return f"means that differ from that in “{first}” by {listing(gaps)}"
    noun, write = ("yearly rates", significant) if hypothesis.baseline_rate else ("risks", rate)
    return f"{noun} of {listing([f'{write(mean)} in “{name}”' for name, mean in means.items()])}"


def listed_means(first: float, means: Mapping[str, float]) -> str:
    """List the categories' means, moved so that the first has this one.

    >>> listed_means(120, {"usual care": 0, "diet": -4.6234})
    '120 in “usual care” and 115.38 in “diet”'
    """
    origin = next(iter(means.values()))
    gaps = {name: float(f"{mean - origin:.3g}") for name, mean in means.items()}
    written = {name: significant(first + gap, 10).replace("-", "−") for name, gap in gaps.items()}
    return listing([f"{mean} in “{name}”" for name, mean in written.items()])
