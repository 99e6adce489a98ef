"""What a slider matters for, when it makes no difference to the answer in view."""

from collections.abc import Sequence

from cohortpower.assessment.verdict import Assessment, PowerAssessment
from cohortpower.scenario import Study
from cohortpower.sentences.answers import figure
from cohortpower.wording import listing, percent
from cohortpower_app.views.decide import other_uses
from cohortpower_app.views.decide.other_uses import Use

_NOTABLE = 0.02  # of power


def sentence(label: str, before: Sequence[Study], after: Sequence[Study], shown: int) -> str:
    """Say what else the slider called `label` has moved, or nothing if it moved the answer.

    `before` and `after` have a study for each hypothesis, of which `shown` is the one in view.
    """
    old, new = (Assessment.by_formula(studies[shown]) for studies in (before, after))
    if old.status != new.status or _move(old, new) >= _NOTABLE:
        return ""
    covered = [percent(each.analytic.structure.coverage) for each in (old, new)]
    uses = [
        Use("share of the population that is covered", covered),
        *other_uses.overall([old.study, new.study]),
        *other_uses.worst_hit_part(old.study, new.study),
    ]
    pairs = [list(map(Assessment.by_formula, pair)) for pair in zip(before, after, strict=True)]
    most = max(pairs, key=lambda pair: _move(*pair))
    if _move(*most) >= _NOTABLE:
        uses.append(Use(f"result for “{most[0].study.hypothesis.name}”", list(map(figure, most))))
    moved = [f"the {use.noun} ({use.change})" for use in uses if use.moves]
    if not moved:
        return ""
    return (
        f"That move of “{label}” makes little difference to this answer. "
        f"By formula, it matters for {listing(moved)}."
    )


def _move(old: Assessment, new: Assessment) -> float:
    """Give the change in power. Any other figure has moved in full if it is written differently."""
    if isinstance(old, PowerAssessment) and isinstance(new, PowerAssessment):
        return abs(new.power - old.power)
    return float(figure(old) != figure(new))
