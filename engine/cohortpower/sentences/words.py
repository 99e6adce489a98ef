"""The phrases that sentences are built from, and the register of each finding's writer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.bias import Cause
from cohortpower.assessment.findings import Finding
from cohortpower.exposures.clusters import arm_sizes
from cohortpower.formulas.means import MeanPrecision, mean_precision
from cohortpower.inference import TESTS
from cohortpower.model import compile_study
from cohortpower.sampling.households import households_to_visit
from cohortpower.scenario import Analysis, Design, Differences, Hypothesis, Nouns, Part, Size, Study
from cohortpower.scenario.beliefs import numeric_inputs, value_at
from cohortpower.scenario.goals import PrecisionGoal
from cohortpower.sentences.labels import screen_label, set_apart
from cohortpower.sentences.on_screen import on_screen
from cohortpower.solving.resizing import arm_shares, resized
from cohortpower.wording import (
    capitalized,
    count,
    counted,
    in_arms,
    listing,
    power_against,
    significant,
    target_percent,
    to_digits,
    uncapitalized,
)

Writer = Callable[..., str]

_MOST_DIGITS = 10

TITLES: dict[str, str] = {}
"""A short title for each code of finding."""
_WRITERS: dict[str, Writer] = {}


def writes(code: str, title: str) -> Callable[[Writer], Writer]:
    """Register a function of `Words` and a finding's figures as the writer of this code."""

    def register(writer: Writer) -> Writer:
        TITLES[code], _WRITERS[code] = title, writer
        return writer

    return register


def message(finding: Finding, *, keys: bool = False) -> str:
    """Write a finding's message. `keys` adds each input's key to its name, for someone who edits
    the file."""
    return _WRITERS[finding.code](Words(finding.study, keys), **finding.figures)


def joined(*sentences: str | None) -> str:
    """Join the sentences that are not empty into a paragraph."""
    return " ".join(filter(None, sentences))


def name_of_test(test: str) -> str:
    return f"{TESTS[test].label} test"


def _telling_digits(precision: MeanPrecision) -> int:
    """Return the fewest digits at which a margin and its goal compare as they truly do."""
    goal, margin = precision.goal or math.inf, precision.margin
    for digits in range(2, _MOST_DIGITS):
        if (to_digits(margin, digits) > to_digits(goal, max(digits, 3))) == (
            margin > goal * (1 + 1e-9)
        ):
            return digits
    return _MOST_DIGITS


@dataclass(frozen=True)
class Words:
    """Phrases in one study's own nouns and units."""

    study: Study
    keys: bool = False

    @property
    def nouns(self) -> Nouns:
        return self.study.design.nouns

    @property
    def test(self) -> str:
        return name_of_test(self.study.analysis.test)

    @property
    def analysis(self) -> str:
        """The analysis's name, such as "an independence GEE" or "a mixed model"."""
        chosen = self.study.design.is_clustered or self.study.hypothesis.visits
        return compile_study(self.study).estimator.label if chosen else "this analysis"

    @property
    def target(self) -> str:
        return target_percent(self.study.analysis.target_power)

    @property
    def goal(self) -> str:
        """The goal in words, such as "80% power" or "a margin of ±4 points"."""
        if isinstance(self.study.hypothesis.aim, PrecisionGoal):
            margin = f"a margin of {self.margin(mean_precision(self.study).goal or 0)}"
            if error := self.study.hypothesis.relative_standard_error:
                margin = f"a relative standard error of {significant(100 * error)}%"
            return (
                f"{margin} with a chance of {self.target}" if aims_at_chance(self.study) else margin
            )
        return self.reaching(self.target)

    def reaching(self, share: str) -> str:
        """Write "80% power", or "a chance of success of 80%" where that is what counts."""
        return f"a chance of success of {share}" if aims_at_chance(self.study) else f"{share} power"

    @property
    def detect(self) -> str:
        """What the study can do of an effect that follows: "detect", or rule out a margin."""
        effect = self.study.hypothesis.effect
        if self.study.analysis.alternative == "equivalence":
            return f"show equivalence, within the margin of {effect.null_text}, given"
        return f"rule out the margin of {effect.null_text} given" if effect.has_margin else "detect"

    def power(self, power: float) -> str:
        """Write a power, which is never rounded across the target."""
        return power_against(power, self.study.analysis.target_power)

    def keyed(self, label: str, key: str) -> str:
        return f"{label} [{key}]" if self.keys else label

    def input(self, part: Part | type[Part], key: str) -> str:
        """Name an input as its control is labelled, or with `keys` as the file's manual does."""
        about, study = part.setting(key), self.study
        if self.keys or not isinstance(part, Design | Hypothesis | Analysis):
            return self.keyed(about.label, key)
        return set_apart(screen_label(about, study.design, study.hypothesis))

    def error(self, message: str) -> str:
        """Quote an error's message, in the screen's words unless `keys` are wanted."""
        return (
            message if self.keys else on_screen(message, self.study.design, self.study.hypothesis)
        )

    def label(self, key: str) -> str:
        """Name a numeric input by its dotted key, with the covariate or group that it is of."""
        holder, table = self.study.holder_of(key), key.rpartition(".")[0]
        about = numeric_inputs(type(holder))[key]
        label = about.label
        if not (table or self.keys):
            label = screen_label(about, self.study.design, self.study.hypothesis)
        label = label.removesuffix(" (proportion scale)")
        if key.startswith("differences."):
            return f"{Differences.setting(key.split('.')[1]).label}: {uncapitalized(label)}"
        name = table and value_at(holder, f"{table}.name")
        return f"{name}: {uncapitalized(label)}" if name else label

    def choice(self, part: Part, key: str, value: str) -> str:
        """Write what follows "Set", such as "Recruits per county to “In proportion”"."""
        return (
            f"{self.input(part, key)} to “{value if self.keys else part.setting(key).write(value)}”"
        )

    def size_label(self, size: str) -> str:
        """Name a size for an axis or a column."""
        return capitalized(self.size_noun(size))

    def size_noun(self, size: str) -> str:
        design = self.study.design
        if size == "clusters":
            return f"number of {self.nouns.clusters}"
        if design.invites:
            return f"number of {self.nouns.people} invited"
        return "cohort size" if design.is_clustered else f"number of {self.nouns.people}"

    @property
    def larger(self) -> str:
        """What would give a study more power, as the subject of a sentence."""
        nouns = self.nouns
        return (
            f"More {nouns.clusters} or more {nouns.people}"
            if self.study.design.is_clustered
            else f"More {nouns.people}"
        )

    def size(self, size: str, value: float) -> str:
        """Write a size, such as "58 schools" or "3,200 pupils"."""
        if size == "clusters":
            return counted(value, self.nouns.cluster, self.nouns.clusters)
        people = counted(value, self.nouns.person, self.nouns.people)
        return f"{people} invited" if self.study.design.invites else people

    def shared_out(self, size: Size, value: int) -> str:
        """A size with all that changes with it: "58 schools, 29 in each arm"."""
        text = self._in_arms(size, value)
        if not self.study.design.eligible_per_household:
            return text
        return f"{text}, from {Words(resized(self.study, size, value)).households}"

    @property
    def households(self) -> str:
        """The households in words, such as "846 households to visit", if the design counts them."""
        visited = households_to_visit(self.study)
        return "" if visited is None else f"{counted(visited, 'household')} to visit"

    @property
    def domain(self) -> str:
        """The parts that the estimate is for, such as "within “Wales”". It is empty for
        everyone."""
        parts = [f"“{name}”" for name in self.study.hypothesis.within or ()]
        return f"within {listing(parts)}" if parts else ""

    def _in_arms(self, size: Size, value: int) -> str:
        text, design, shares = self.size(size, value), self.study.design, arm_shares(self.study)
        if shares is None or size != design.randomizes:
            return text + design.changing_with(size, value)
        sizes = [count(arm) for arm in arm_sizes(shares, value, self.study.block_size)]
        if block := self.study.block_size:
            text += f" in {count(value // block)} {'pairs' if block == 2 else f'blocks of {block}'}"
        if design.schedule in ("parallel", "baseline"):
            is_trend = self.study.hypothesis.exposure == "ordered" and len(sizes) > 2
            return f"{text}, {in_arms(sizes)}{', for a test of trend' if is_trend else ''}"
        return (
            f"{text}, {' or '.join(sorted(set(sizes), key=lambda each: (len(each), each)))} in "
            "each sequence"
        )

    @property
    def estimated(self) -> str:
        """What a margin of error is for: "prevalence", "mean" or "rate"."""
        outcome = self.study.hypothesis.outcome_type
        return "prevalence" if outcome.has_cases else outcome.mean_noun

    def distance(self, value: float, digits: int = 3) -> str:
        """Write a difference: "2 points" for a risk, or "0.5" in the outcome's own unit."""
        hypothesis = self.study.hypothesis
        number = significant(self.margin_scale * value, digits)
        if not hypothesis.outcome_type.has_cases:
            return f"{number} a year" if hypothesis.baseline_rate else number
        return f"{number} point{'' if number == '1' else 's'}"

    @property
    def margin_scale(self) -> int:
        """What a margin of error is multiplied by to be shown: that of a risk is in points."""
        return 100 if self.study.hypothesis.outcome_type.has_cases else 1

    def margin(self, value: float, digits: int = 3, *, unit: bool = True) -> str:
        number = significant(self.margin_scale * value, digits)
        return f"±{self.distance(value, digits) if unit else number}"

    def margin_achieved(self, precision: MeanPrecision) -> str:
        """Write the study's margin with enough digits to show on which side of the goal it lies."""
        digits = _telling_digits(precision)
        return self.margin(to_digits(precision.margin, digits), digits)

    def margin_asked(self, precision: MeanPrecision, *, unit: bool = True) -> str:
        """Write the goal so that it can be compared with `margin_achieved`."""
        return self.margin(precision.goal or 0, max(_telling_digits(precision), 3), unit=unit)

    def relative_errors(self, precision: MeanPrecision) -> tuple[str, str] | None:
        """Write the study's relative standard error and the one asked for, if that is its goal."""
        if not ((asked := self.study.hypothesis.relative_standard_error) and precision.goal):
            return None
        achieved = asked * precision.margin / precision.goal
        digits = _telling_digits(replace(precision, margin=achieved, goal=asked))
        shown = significant(100 * achieved, digits), significant(100 * asked, max(digits, 3))
        return f"{shown[0]}%", f"{shown[1]}%"

    @property
    def interval(self) -> str:
        """The interval's name, such as "95% interval"."""
        return f"{target_percent(self.study.hypothesis.confidence)} interval"

    def reference_note(self, precision: MeanPrecision) -> str:
        """Say that a margin uses Student's t. It is empty if the margin uses the normal."""
        if precision.df is None or precision.few_cases is not None:
            return ""
        return (
            f"The margin uses Student's t with {counted(precision.df, 'degree')} of freedom, so a "
            "calculator that uses the normal distribution would give a smaller size."
        )

    def groups(self) -> tuple[str, str]:
        """Name the people whose exposure is 0, and those whose exposure is 1."""
        contrasts = self.study.hypothesis.contrasts
        if contrasts and sorted(filter(None, weights := contrasts.weights[0])) == [-1, 1]:
            lower, higher = (contrasts.names[weights.index(sign)] for sign in (-1, 1))
            return f"in “{lower}”", f"in “{higher}”"
        if self.study.hypothesis.is_trial:
            return "in the control arm", "in the intervention arm"
        return "in the unexposed", "in the exposed"

    def causes(self, causes: Sequence[Cause]) -> str:
        """Name the causes of a bias, in words that follow "Bias from"."""
        left_out = [f"“{c.name}”" for c in self.study.hypothesis.confounders if not c.adjusted]
        phrases = {
            "confounders": f"leaving {listing(left_out)} out of the analysis",
            "measurement": "error in measurement",
            "dropout": "selective dropout",
            "nonresponse": "losing more of some groups than of others",
            "selection": "a sample that differs from the population",
        }
        return listing([phrases[cause] for cause in causes]) or "the model"
