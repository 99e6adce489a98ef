"""Complete cases, nonresponse weights and linked records, side by side."""

from cohortpower.assessment.attrition import loss_follows_outcome, mean_bias
from cohortpower.assessment.bias import Bias, assess_bias
from cohortpower.assessment.ways_to_weight import lost_parts_differ
from cohortpower.assessment.weighting import Remedies, Weighting, WeightingComparison
from cohortpower.sentences import Words
from cohortpower.sentences.words import joined
from cohortpower.wording import listing, rate
from cohortpower_app.tables import Table
from cohortpower_app.views.decide.ways import OTHER_ESTIMATES, overall_bias, reports, tabulated

TITLE = "Is weighting for attrition worth it?"


def headline(weighing: WeightingComparison, remedies: Remedies) -> str:
    """Give the bias that complete cases would have, or else what the weights cost."""
    complete, words = remedies.complete, Words(weighing.study)
    if complete.formula.bias or remedies.weighted is complete:
        return reports(complete, "With complete cases")
    return (
        f"This design has {words.power(remedies.weighted.power)} power with nonresponse weights, "
        f"and {words.power(complete.power)} with complete cases."
    )


def table(weighing: WeightingComparison, remedies: Remedies) -> Table:
    study, advised = weighing.study, weighing.recommended.settings["nonresponse_weights"]

    def marked(name: str, weights: bool) -> str:
        roles = {"recommended": advised, "yours": study.weights_nonresponse}
        marks = [role for role, chosen in roles.items() if chosen == weights]
        return f"{name} ({', '.join(marks)})" if marks else name

    rows = {
        marked("Complete cases", False): remedies.complete,
        marked("Nonresponse weights", True): remedies.weighted,
    }
    if records := remedies.linked:
        weights = ", with weights for response" * records.formula.study.weights_nonresponse
        rows[f"Linked records for everyone{weights}"] = records
    means = [mean_bias(way.formula.study) for way in rows.values()]
    linked = study.hypothesis.linked
    note = joined(
        "The mean is that of the last visit." if study.hypothesis.visits else None,
        f"The first two rows count the {rate(linked)} who are already linked." if linked else None,
    )
    return tabulated(weighing, TITLE, "Analysis", rows, means, note)


def advice(weighing: WeightingComparison, remedies: Remedies) -> str:
    return joined(_on_weights(weighing, remedies), _on_records(weighing, remedies))


def _on_weights(weighing: WeightingComparison, remedies: Remedies) -> str | None:
    study, advised = weighing.study, weighing.recommended.settings["nonresponse_weights"]
    if not study.has_nonresponse:
        return None
    if other := weighing.nonresponse_needed_by:
        return (
            "Use nonresponse weights. This hypothesis could do without them, but one setting "
            f"serves all your hypotheses, and “{other.hypothesis.name}” needs them."
        )
    if not lost_parts_differ(study):
        names = {**study.design.dropout_by_part, **(study.design.relative_response or {})}
        parts = listing([f"“{name}”" for name in names], "or")
        unstated = f"No difference in outcome or exposure is entered for {parts}"
        if advised:
            return f"Use nonresponse weights. {unstated}, so the table shows only what they cost."
        return f"Complete cases will do, since the weights need a simpler analysis. {unstated}."
    if not advised and remedies.complete.formula.misleads:
        return "Nonresponse weights would not lower the error (RMSE) of this effect."
    if not advised:
        return (
            "Complete cases will do: if the differences are as entered, nonresponse weights do not "
            f"lower the error (RMSE). {OTHER_ESTIMATES}"
        )
    said = "Use nonresponse weights: they make up for the groups that are lost more often."
    before, after = (way.formula.study.analysis for way in (remedies.complete, remedies.weighted))
    if before.working_correlation == after.working_correlation:
        return said
    about = after.setting("working_correlation")
    return f"{said} They need “{about.label}” to be “{about.write(after.working_correlation)}”."


def _on_records(weighing: WeightingComparison, remedies: Remedies) -> str | None:
    """Say how much of a bias that follows the outcome is removed by linking some, and all."""
    study, best = weighing.study, weighing.recommended.formula
    if not (loss_follows_outcome(study) and remedies.linked):
        return None
    effect, share = study.hypothesis.effect, round((1 + study.hypothesis.linked) / 2, 4)
    some = assess_bias(best.study.with_hypothesis(linked=share))

    def found(bias: Bias) -> str:
        off = overall_bias(mean_bias(bias.study) or 0.0, "risk")
        return f"{effect.write(bias.reported, precise=True)} and {off}"

    left = overall_bias(mean_bias(best.study) or 0.0, "risk")
    return (
        f"Loss {'also ' * study.has_nonresponse}depends on the outcome itself, and weights "
        "cannot help with that: the "
        f"{effect.noun} stays at {effect.write(best.reported, precise=True)} where the truth is "
        f"{effect.write(precise=True)}, and the prevalence is off by {left}. Linked records can. "
        f"With {rate(share)} of recruits linked those figures are {found(some)}, and with everyone "
        f"linked {found(remedies.linked.formula)}{_with_power(remedies.linked)}."
    )


def _with_power(way: Weighting) -> str:
    return (
        "" if way.formula.misleads else f", with {Words(way.formula.study).power(way.power)} power"
    )
