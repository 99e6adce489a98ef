"""The parts of a population in a hybrid design.

Areas are drawn in proportion to their composite size, Σ rate × people, which also moves PSUs
between the strata. Every source then recruits the groups at their rates, and each weight is
divided by how much that favours her.

A Center's area counts as one place, with one mix of groups, in the stratum of its largest county.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cohortpower.arrays import Floats, Ints, sum_by
from cohortpower.errors import ScenarioError
from cohortpower.sampling.centers import Centers
from cohortpower.sampling.frame import Frame
from cohortpower.sampling.groups import NamedGroups
from cohortpower.sampling.parts import Division, crossed
from cohortpower.sampling.sample import Samples
from cohortpower.scenario import HybridDesign
from cohortpower.scenario.by_name import folded


@dataclass(frozen=True, eq=False)
class FrameParts:
    """Arrays are for *places*: each area of the frame, and then the catchment that each lies in."""

    frame: Frame
    division: Division
    oversample: Mapping[str, float] | None
    relative_response: Mapping[str, float] | None

    @cached_property
    def stratum(self) -> Ints:
        frame = self.frame
        own = frame.region if self.division.population.strata else np.zeros_like(frame.region)
        largest = np.empty(len(own), dtype=np.int64)
        order = np.argsort(frame.households, kind="stable")
        largest[frame.catchment[order]] = own[order]
        return np.append(own, largest[frame.catchment])

    @cached_property
    def known(self) -> dict[int, Floats]:
        """The shares (places, groups + 1) of each trait that the frame states, by its number."""
        frame, found = self.frame, {}
        everyone = sum_by(frame.catchment, frame.households)
        for number, trait in enumerate(self.division.population.traits):
            if folded(trait.groups[0].name) in frame.groups:
                own = [frame.groups[folded(group.name)] for group in trait.groups]
                around = [
                    sum_by(frame.catchment, frame.households * each) / everyone for each in own
                ]
                shares = np.hstack([own, np.array(around)[:, frame.catchment]]).T
                found[number] = np.column_stack([shares, (1 - shares.sum(axis=1)).clip(min=0)])
        return found

    @cached_property
    def mix(self) -> Floats:
        """(places, C) the expected shares of the combinations of groups."""
        by_trait = enumerate(self.division.trait_shares)
        shares = [self.known.get(number, each[self.stratum]) for number, each in by_trait]
        return crossed(shares, len(self.stratum))

    @cached_property
    def rates(self) -> Floats:
        """(places, C) the sampling rates."""
        return self.division.rates(self.oversample)[self.stratum]

    @cached_property
    def response(self) -> Floats:
        """(places, C) the relative response."""
        return self.division.rates(self.relative_response)[self.stratum]

    @cached_property
    def mean_rate(self) -> Floats:
        return np.asarray((self.rates * self.mix).sum(axis=1))

    @cached_property
    def steepest(self) -> Floats:
        """The people who must be found in each place for one recruit, at the usual response.

        That is the highest rate of anyone there, over the mean rate at which people agree.
        """
        agreeing = self.rates * self.mix * self.response
        return np.asarray((self.rates * (self.mix > 0)).max(axis=1) / agreeing.sum(axis=1))

    @cached_property
    def sampled_frame(self) -> Frame:
        """The frame as the national sample draws from it."""
        if not (self.oversample or self.relative_response):
            return self.frame
        areas = slice(len(self.frame.ids))
        return replace(self.frame, rate=self.mean_rate[areas], steepest=self.steepest[areas])

    def check_centers(self, design: HybridDesign, centers: Centers) -> None:
        """Refuse rates that ask a Center for more people of some group than it can reach."""
        asked = centers.recruits * self.steepest[len(self.frame.ids) + centers.area.ravel()]
        from_list = asked * (1 - design.p2) / design.response.center_list
        from_area = asked * design.p2 / design.response.center_area
        in_zone = sum_by(centers.zone, from_list + from_area, len(centers.zone_eligible))
        shares = np.append(from_list / centers.patients, in_zone / centers.zone_eligible)
        if shares.max(initial=0) > 1 + 1e-6:
            cause, remedy = f"the {design.setting('oversample').named} ask", "the rates or "
            if not self.oversample:
                cause, remedy = f"the {design.setting('relative_response').named} asks", ""
            raise ScenarioError(
                f"{cause} some Centers for up to {shares.max():.2g} times as many people of a "
                f"group as they can reach. Lower {remedy}the "
                f"{design.setting('cohort_size').named}, or raise P1."
            )

    def divide(
        self,
        samples: Samples,
        place: Ints,
        favoured: Floats,
        groups: NamedGroups,
        seed: np.random.SeedSequence,
    ) -> Samples:
        """Divide each cell among the `groups`. It lies in a `place`, which is `favoured` (1) if it
        was drawn by chance in proportion to its composite size.

        Where response is lower, a cell keeps its recruits by inviting more people, and a recruit
        has the weight of someone who was invited.
        """
        cells, draw, division = samples.cells, samples.draw, self.division
        mix_rng, recruit_rng = map(np.random.default_rng, seed.spawn(2))
        places = np.zeros((cells.area.max() + 1, samples.draws), dtype=np.int64)
        tilted = np.zeros(places.shape)
        places[cells.area, draw], tilted[cells.area, draw] = place, favoured
        known = {number: shares[places] for number, shares in self.known.items()}
        mixes = division.draw_mixes(self.stratum[places], self.rates[0], tilted, mix_rng, known)
        chances = mixes[cells.area, draw] * self.rates[place]
        mean_rate = chances.sum(axis=1)
        agreeing = chances * self.response[place]
        sizes = recruit_rng.multinomial(cells.size, agreeing / agreeing.sum(axis=1, keepdims=True))
        mean_response = agreeing.sum(axis=1) / mean_rate
        rows, combination = np.nonzero(sizes)
        # A favoured area's own mean rate cancels against its chance of being drawn.
        mean_rate = np.where(favoured, self.mean_rate[place], mean_rate)
        factor = (mean_rate * mean_response)[rows] / self.rates[place[rows], combination]
        parts = self.stratum[place[rows]] * sizes.shape[1] + combination
        divided = replace(
            cells[rows],
            size=sizes[rows, combination],
            weight=cells.weight[rows] * factor,
            groups=parts * len(samples.groups.shares) + cells.groups[rows],
            origin=np.arange(len(rows)),
        )
        unbiased = samples.stands_for is cells.weight
        stands_for = divided.weight if unbiased else samples.stands_for[rows] * factor
        return replace(
            samples, draw=draw[rows], cells=divided, stands_for=stands_for, groups=groups
        )

    def crossed_with(self, kinds: NamedGroups, centers: Centers, patients: float) -> NamedGroups:
        """Cross the parts with a hybrid design's own `kinds`, numbered 2 × metro + patient. The
        Centers' `patients` are a share of the population."""
        frame, parts = self.frame, self.division.groups
        shares = np.zeros((len(self.division.mix), 2, 2, self.mix.shape[1]))
        areas, served = np.arange(len(frame.ids)), centers.area.ravel()
        around = len(areas) + served
        households = frame.households / frame.households.sum()
        own = centers.patients * patients / max(centers.patients.sum(), 1e-300)
        metro = frame.metro.astype(np.int64)
        np.add.at(
            shares[:, :, 0], (self.stratum[areas], metro), households[:, None] * self.mix[areas]
        )
        np.add.at(
            shares[:, :, 1], (self.stratum[around], metro[served]), own[:, None] * self.mix[around]
        )
        shares[:, :, 0] = (shares[:, :, 0] - shares[:, :, 1]).clip(min=0)
        part, kind = np.divmod(np.arange(shares.size), len(kinds.shares))
        belonging = np.hstack([parts.belonging[part], kinds.belonging[kind]])
        flat = np.moveaxis(shares, 3, 1).ravel()
        return NamedGroups((*parts.names, *kinds.names), belonging, flat / flat.sum())


@lru_cache(maxsize=8)
def frame_parts(
    frame: Frame,
    division: Division,
    oversample: Mapping[str, float] | None,
    relative_response: Mapping[str, float] | None = None,
) -> FrameParts:
    return FrameParts(frame, division, oversample, relative_response)
