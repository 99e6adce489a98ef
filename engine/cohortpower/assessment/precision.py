"""The verdict on a study that estimates a prevalence, a mean or a rate to within a margin."""

from functools import cached_property

from scipy.special import ndtr

from cohortpower.assessment.assessments import CRITICAL, Assessment, Status
from cohortpower.assessment.beliefs import aims_at_chance
from cohortpower.assessment.chance import Chance, likely_margins
from cohortpower.assessment.design_checks import design_findings
from cohortpower.assessment.findings import Finding, finding, in_order
from cohortpower.assessment.probit import probit
from cohortpower.assessment.results import Row
from cohortpower.formulas.means import MeanPrecision, mean_precision
from cohortpower.scenario import Study

_NOTABLE_BIAS = 0.25  # of the margin; a 95% interval then covers about 92% of the time
_OF_ANY_GOAL = {
    *("design", "hypothesis", "analyzed_size", "clusters", "weighted_cluster_size", "coverage"),
    *("deff_weighting", "deff_clustering", "deff_mean", "prevalence_margin", "prevalence_bias"),
    *("replicates", "studies_tested"),
}


class PrecisionAssessment(Assessment, goal="precision"):
    """The verdict on a margin of error, which comes from its formula. Nothing is tested."""

    @property
    def precision(self) -> MeanPrecision:
        return mean_precision(self.study)

    @cached_property
    def progress(self) -> float:
        """The power of a test that has the target power at the margin that is asked for.

        Where the chance of success counts, the margin is the one that has the target chance.
        """
        ratio = (self.precision.goal or 0) / max(self.precision.margin, 1e-300)
        if aims_at_chance(self.study) and (likely := likely_margins(self.study)):
            ratio = 1 / likely.not_exceeded(self.target)
        return float(ndtr((probit(self.target) + CRITICAL) * ratio * (1 + 1e-9) - CRITICAL))

    @property
    def chance(self) -> Chance | None:
        likely = likely_margins(self.study)
        return likely.chance if likely else None

    @property
    def status(self) -> Status:
        return "reached" if self.progress >= self.target else "short"

    @cached_property
    def findings(self) -> list[Finding]:
        study, precision, found = self.study, self.precision, list(design_findings(self.study))
        if self.status == "short":
            chance = self.chance if aims_at_chance(study) else None
            figures = {"power": chance.mean} if chance else {"precision": precision}
            found.append(finding("short", study, **figures))
        if precision.few_cases is not None:
            found.append(finding("score_interval", study, cases=precision.few_cases))
        bias = self.own.prevalence_bias
        if bias and abs(bias) >= _NOTABLE_BIAS * (precision.goal or 0):
            found.append(finding("estimate_bias", study, bias=bias))
        return in_order(found)

    def figure_under(self, other: Study) -> float:
        return mean_precision(other).margin

    def _verdict_row(self) -> Row:
        of_a_test = dict.fromkeys(self.own.row().keys() - _OF_ANY_GOAL)
        return of_a_test | {"margin_of_error": self.precision.margin}
