"""Sentences about a population's parts: the trade of a boost, and their findings."""

from cohortpower.assessment.boosts import BoostTrade
from cohortpower.sentences.goals import goal_words
from cohortpower.sentences.words import Words, writes
from cohortpower.wording import significant

_TIMES: dict[float, str] = {2: "twice", 3: "three times", 4: "four times", 5: "five times"}


def times_as_often(rate: float) -> str:
    """Write a sampling rate as "twice", "three times" or "1.5 times"."""
    return _TIMES.get(rate, f"{significant(rate)} times")


def trade_sentence(trade: BoostTrade) -> str:
    """Write "Boosting Wales three times takes its margin from ±3.1 to ±1.9 points, and national
    power from 85% to 78%." All its figures are by formula."""
    w = Words(trade.answer_after.study)
    times = times_as_often(trade.rate)
    doing = f"Boosting {trade.part} {times}"
    if trade.rate < 1:
        doing = f"Sampling {trade.part} at {times} the rate"
    before, after = trade.before.prevalence_margin, trade.after.prevalence_margin
    if after is None:
        gain = "leaves too few of its people for an estimate"
    elif before is None:
        gain = f"gives it a margin of {w.margin(after, 2)}"
    else:
        gain = f"takes its margin from {w.margin(before, 2, unit=False)} to {w.margin(after, 2)}"
    words, scope = goal_words(trade.answer_after), "national" if w.study.has_strata else "overall"
    what = (
        f"the {words.noun} {w.domain}"
        if w.domain
        else f"{'' if words.noun == 'power' else 'the '}{scope} {words.noun}"
    )
    if w.study.hypothesis.exposure_group and w.study.hypothesis.aim.uses("test") and not w.domain:
        what = f"the {words.noun} for the disparity"
    if trade.answer_before is None:
        return f"{doing} {gain}, and makes {what} {words.figure(0)}."
    was, now = goal_words(trade.answer_before).figure(0), words.figure(0)
    if was == now:
        return f"{doing} {gain}, and leaves {what} at {now}."
    verb = "" if before and after else "takes "
    return f"{doing} {gain}, and {verb}{what} from {was} to {now}."


@writes("domain_effect", "The effect in this part is not the one stated")
def _domain_effect(w: Words, stated: float) -> str:
    effect = w.study.hypothesis.effect
    return (
        f"The stated {effect.noun} of {effect.write(stated)} is the whole population's. Because "
        f"its parts differ, the true one {w.domain} is {effect.write(effect.value)}, and the power "
        "and the size are for that."
    )


@writes("frame_strata", "The strata are the frame's")
def _frame_strata(w: Words, *, same_names: bool) -> str:
    if same_names:
        return "The strata's sizes come from the frame's areas, and not from the shares stated."
    return "This design takes its strata from its frame, so those stated have no effect on it."
