"""What designs give besides their own tests: the margin, an exposure of whole areas, each part."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cohortpower.comparing.other_uses import OtherUses
from cohortpower.scenario import Study
from cohortpower.sentences import Words, answers
from cohortpower.wording import capitalized
from cohortpower_app.tables import MISSING, Column, Table, write
from cohortpower_app.views.scales import effect_format


@dataclass(frozen=True)
class Use:
    """One figure under several designs. `noun` follows "the"."""

    noun: str
    written: Sequence[str]

    @property
    def moves(self) -> bool:
        """Whether the first and the last design both have the figure, and differ in it."""
        first, last = self.written[0], self.written[-1]
        return first != last and MISSING not in (first, last)

    @property
    def change(self) -> str:
        """Write the change, such as "from ±0.43 points to ±0.68 points"."""
        return f"from {self.written[0]} to {self.written[-1]}"


def _margin(study: Study, margin: float | None) -> str:
    return MISSING if margin is None else Words(study).margin(margin, 2)


def _whole_areas(study: Study) -> str:
    """Name the figure of `OtherUses.whole_areas`."""
    hypothesis, design = study.hypothesis, study.design
    figure = "power" if hypothesis.aim.uses("effect") else f"detectable {hypothesis.effect.noun}"
    areas = "areas" if design.has_frame else design.nouns.clusters
    return f"{figure} for an exposure of whole {areas}"


def overall(studies: Sequence[Study]) -> list[Use]:
    """List the figures for everyone together, of one hypothesis under each design."""
    uses = [OtherUses(study) for study in studies]
    margins = [_margin(each.study, each.margin) for each in uses]
    found = [Use(f"margin of the {Words(studies[0]).estimated}", margins)]
    if having := [each.study for each in uses if each.whole_areas]:
        figures = [answers.figure(e.whole_areas) if e.whole_areas else MISSING for e in uses]
        found.append(Use(_whole_areas(having[0]), figures))
    return found


def by_part(studies: Sequence[Study]) -> Iterator[Use]:
    """Yield each stratum's and group's margin, with its detectable effect if one is tested."""
    uses, hypothesis = [OtherUses(study) for study in studies], studies[0].hypothesis
    tests = hypothesis.aim.uses("test")

    def written(use: OtherUses, name: str) -> str:
        if (part := use.parts.get(name)) is None:
            return MISSING
        margin = _margin(use.study, part.prevalence_margin)
        if not tests:
            return margin
        return f"{margin}; {write(part.detectable_effect, effect_format(hypothesis.effect))}"

    noun = f"margin and detectable {hypothesis.effect.noun}" if tests else "margin"
    for name in dict.fromkeys(name for use in uses for name in use.parts):
        yield Use(f"{noun} in {name}", [written(use, name) for use in uses])


def worst_hit_part(before: Study, after: Study) -> list[Use]:
    """Give the margin of the part in which it widens most, unless it widens in none."""
    old, new = (
        {name: part.prevalence_margin for name, part in OtherUses(study).parts.items()}
        for study in (before, after)
    )
    growth = {n: (new[n] or math.inf) / was for n, was in old.items() if was and n in new}
    name = max(growth, key=growth.__getitem__, default=None)
    if name is None or growth[name] <= 1:
        return []
    now = _margin(after, new[name]) if new[name] else "none that can be estimated"
    use = Use(f"margin in {name}, which widens most,", [_margin(before, old[name]), now])
    return [use] if use.moves else []


def designs_table(studies: Sequence[Study]) -> Table:
    """Tabulate the other figures of one hypothesis, with a row for each design."""
    uses = [*overall(studies), *by_part(studies)]
    columns = [Column("Design"), *(Column(capitalized(use.noun), "number") for use in uses)]
    rows = [[s.design.name, *(use.written[d] for use in uses)] for d, s in enumerate(studies)]
    return Table("What else each design gives", columns, rows, note(studies[0]))


def note(study: Study) -> str:
    return (
        f"The other figures are by formula, for “{study.hypothesis.name}”. A margin is half the "
        f"{Words(study).interval}."
    )
