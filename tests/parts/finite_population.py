"""A finite population with a row for each person, really sampled. It uses none of our code.

Two regions hold clusters of 200 people. A cluster's shares of Black and of poor people are beta,
and its risk is the person's own times a gamma multiplier. Poor people are more often exposed and
more often ill. For a hybrid design the clusters are a frame's areas, of unequal sizes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit, logit

REGIONS = {"England": 0.84, "Wales": 0.16}
BLACK, BLACK_ICC = {"England": 0.08, "Wales": 0.02}, 0.2
POOR, POOR_ICC = 0.25, 0.1
POOR_RISK, POOR_EXPOSURE, RISK_CV = 1.8, 2.5, 0.25
RATES = {"Wales": 3, "Black": 4}
PER_CLUSTER = 200


def _beta(rng, mean, icc, size):
    return rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1), size)


@dataclass
class People:
    cluster: np.ndarray
    wales: np.ndarray
    black: np.ndarray
    poor: np.ndarray
    exposed: np.ndarray
    ill: np.ndarray
    weight: np.ndarray

    def __getitem__(self, rows):
        return People(*(column[rows] for column in vars(self).values()))

    def of(self, part):
        everyone = np.ones(len(self.ill), dtype=bool)
        parts = {"England": ~self.wales, "Wales": self.wales, "Black": self.black}
        return (parts | {"Poor": self.poor, "all": everyone})[part]

    @property
    def rate(self):
        return np.where(self.wales, RATES["Wales"], 1.0) * np.where(self.black, RATES["Black"], 1)


def population(rng, clusters, odds_ratio, gap=1.0):
    """`odds_ratio` is the exposure's among people of one income, and `gap` that of being Black."""
    wales = np.arange(clusters) >= round(REGIONS["England"] * clusters)
    black = _beta(rng, np.where(wales, BLACK["Wales"], BLACK["England"]), BLACK_ICC, clusters)
    return _people(rng, np.full(clusters, PER_CLUSTER), wales, black, odds_ratio, gap)


def _people(rng, sizes, wales, black, odds_ratio, gap):
    clusters = len(sizes)
    poor, level = _beta(rng, POOR, POOR_ICC, clusters), rng.gamma(RISK_CV**-2, RISK_CV**2, clusters)
    cluster = np.repeat(np.arange(clusters), sizes)
    is_black, is_poor = (rng.random(len(cluster)) < share[cluster] for share in (black, poor))
    exposed = rng.random(len(cluster)) < expit(logit(0.25) + np.log(POOR_EXPOSURE) * is_poor)
    odds = np.log(odds_ratio) * exposed + np.log(POOR_RISK) * is_poor + np.log(gap) * is_black
    ill = rng.random(len(cluster)) < expit(logit(0.15) + odds) * level[cluster]
    return People(cluster, wales[cluster], is_black, is_poor, exposed, ill, np.ones(len(ill)))


def expected_census(odds_ratio, gap=1.0):
    """The eight kinds of people, as one ill and one well row each, weighted by their shares."""
    black, poor, exposed, ill = np.indices((2, 2, 2, 2)).reshape(4, -1).astype(bool)
    share_black = sum(REGIONS[region] * BLACK[region] for region in REGIONS)
    odds = np.log(odds_ratio) * exposed + np.log(POOR_RISK) * poor + np.log(gap) * black
    chances = (
        (black, share_black),
        (poor, POOR),
        (exposed, expit(logit(0.25) + np.log(POOR_EXPOSURE) * poor)),
        (ill, expit(logit(0.15) + odds)),
    )
    weight = np.prod([np.where(is_so, chance, 1 - chance) for is_so, chance in chances], axis=0)
    return People(np.arange(16), np.zeros(16, dtype=bool), black, poor, exposed, ill, weight)


class Sampler:
    """Clusters in proportion to Σ rate, and then their people in proportion to their rates."""

    def __init__(self, people, clusters, size):
        self.people, self.size, self.rate = people, size, people.rate
        self.composite = np.bincount(people.cluster, self.rate)
        self.running = np.cumsum(self.rate)
        in_wales = people.wales[::PER_CLUSTER]
        self.regions = [np.flatnonzero(~in_wales), np.flatnonzero(in_wales)]
        in_england = round(clusters * self.composite[~in_wales].sum() / self.composite.sum())
        self.counts = in_england, clusters - in_england

    def draw(self, rng):
        chosen, chances = [], []
        for members, count in zip(self.regions, self.counts, strict=True):
            members = rng.permutation(members)
            chance = count * self.composite[members] / self.composite[members].sum()
            picked = np.searchsorted(np.cumsum(chance), rng.random() + np.arange(count))
            chosen.append(members[picked])
            chances.append(chance[picked])
        chosen, chances = np.concatenate(chosen), np.concatenate(chances)
        step = self.composite[chosen] / self.size
        before = self.running[(chosen + 1) * PER_CLUSTER - 1] - self.composite[chosen]
        places = (rng.random(len(chosen))[:, None] + np.arange(self.size)) * step[:, None]
        rows = np.searchsorted(self.running, (before[:, None] + places).ravel())
        sample = self.people[rows]
        sample.cluster = np.repeat(np.arange(len(chosen)), self.size)
        sample.weight = step[sample.cluster] / self.rate[rows] / chances[sample.cluster]
        return sample


class Frame:
    """Areas whose sizes and shares of Black people are known, and Centers in the largest."""

    PSUS, TAKE, CENTER_TAKE, PATIENTS = 60, 40, 50, 600

    def __init__(self, areas=600):
        rng = np.random.default_rng(5)
        self.wales = np.arange(areas) >= REGIONS["England"] * areas
        self.centers = np.arange(areas // 16, areas, areas // 8)
        self.sizes = rng.integers(300, 700, areas)
        self.sizes[self.centers] = 1500
        mean = np.where(self.wales, BLACK["Wales"], BLACK["England"])
        self.black = _beta(rng, mean, BLACK_ICC, areas).clip(max=0.7)
        stated = sum(REGIONS[region] * BLACK[region] for region in REGIONS)
        self.black *= stated / np.average(self.black, weights=self.sizes)

    def population(self, rng, odds_ratio, gap):
        return _people(rng, self.sizes, self.wales, self.black, odds_ratio, gap)


class HybridSampler:
    """Areas are drawn by the frame's Σ rate. Each Center samples its area, and its patients, who
    are its area's first rows. A weight is one over the sum of a person's three chances."""

    def __init__(self, frame, people):
        self.frame, self.people, rate = frame, people, people.rate
        self.running = np.append(0, np.cumsum(rate))
        self.first = np.cumsum(frame.sizes) - frame.sizes
        listed = frame.sizes * np.where(frame.wales, RATES["Wales"], 1)
        listed = listed * (1 + (RATES["Black"] - 1) * frame.black)
        in_wales = round(frame.PSUS * listed[frame.wales].sum() / listed.sum())
        self.counts = frame.PSUS - in_wales, in_wales
        self.chance = listed * (self.counts / np.bincount(frame.wales, listed))[1 * frame.wales]
        assert self.chance.max() < 1
        takes = self.chance * frame.TAKE
        takes[frame.centers] += frame.CENTER_TAKE
        self.expected = rate * (takes / np.bincount(people.cluster, rate))[people.cluster]
        for first in self.first[frame.centers]:
            patients = slice(first, first + frame.PATIENTS)
            self.expected[patients] += frame.CENTER_TAKE * rate[patients] / rate[patients].sum()

    def _take(self, rng, areas, rows, size):
        """So many from the first `rows` of each area, in proportion to their rates."""
        low, high = self.running[self.first[areas]], self.running[self.first[areas] + rows]
        places = (rng.random((len(areas), 1)) + np.arange(size)) / size
        return np.searchsorted(self.running, low[:, None] + places * (high - low)[:, None]) - 1

    def draw(self, rng):
        frame, chosen = self.frame, []
        for wales, count in enumerate(self.counts):
            areas = rng.permutation(np.flatnonzero(frame.wales == wales))
            picked = np.searchsorted(np.cumsum(self.chance[areas]), rng.random() + np.arange(count))
            chosen += areas[picked].tolist()
        routes = (
            self._take(rng, chosen, frame.sizes[chosen], frame.TAKE),
            self._take(rng, frame.centers, frame.sizes[frame.centers], frame.CENTER_TAKE),
            self._take(rng, frame.centers, frame.PATIENTS, frame.CENTER_TAKE),
        )
        sample = self.people[rows := np.concatenate(routes, axis=None)]
        sample.cluster = np.unique(sample.cluster, return_inverse=True)[1]
        sample.weight = 1 / self.expected[rows]
        return sample


def sample_people(people, size, rng):
    """Without clusters: a fixed number from each kind, in proportion to rate × people."""
    rate = people.rate
    kinds = [np.flatnonzero(rate == each) for each in np.unique(rate)]
    wanted = [round(size * rate[rows].sum() / rate.sum()) for rows in kinds]

    def draw():
        picked = [rng.choice(rows, n, replace=False) for rows, n in zip(kinds, wanted, strict=True)]
        sample = people[np.concatenate(picked)]
        sample.cluster = np.arange(sum(wanted))
        sample.weight = np.repeat([len(rows) for rows in kinds] / np.array(wanted), wanted)
        return sample

    return draw


def _error_and_df(sample, influence, member, stratified):
    """The variance is from every cluster, and the degrees of freedom from those with members."""
    totals, held = (np.bincount(sample.cluster, each) for each in (influence, member))
    stratum = (np.bincount(sample.cluster, sample.wales) > 0) & stratified
    parts = [totals[stratum == each] for each in np.unique(stratum)]
    variance = sum(len(part) * part.var(ddof=1) for part in parts)
    return np.sqrt(variance), (held > 0).sum() - len(np.unique(stratum[held > 0]))


def prevalence(sample, part, *, stratified=False):
    """The estimate, its standard error and its degrees of freedom."""
    member = sample.of(part)
    share = sample.weight * member / (sample.weight @ member)
    mean = share @ sample.ill
    return mean, *_error_and_df(sample, share * (sample.ill - mean), member, stratified)


def log_odds_ratio(sample, part, exposed, *, stratified=False, weighted=True):
    member, estimate, influence = sample.of(part), 0.0, 0.0
    for sign, arm in ((1, exposed), (-1, ~exposed)):
        weight = (sample.weight if weighted else 1.0) * (member & arm)
        risk = weight @ sample.ill / weight.sum()
        estimate += sign * logit(risk)
        influence += sign * weight * (sample.ill - risk) / (weight.sum() * risk * (1 - risk))
    return estimate, *_error_and_df(sample, influence, member, stratified)


def rejections(fits):
    estimate, error, df = np.transpose(fits)
    return float(np.mean(np.abs(estimate) > stats.t.ppf(0.975, df) * error))
