"""Law 3: how often a size that we recommend truly falls short of its target."""

import numpy as np
from scipy import stats

from cohortpower.simulation.power import simulated_power

ALLOWED_RATE = 1 / 20
ALLOWED_SHORTFALL = 0.005


def true_power(study, runner, studies, look=0):
    """Simulate so many plain studies, on new samples of the design, that the error is small."""
    settings = {"replicates": studies, "precision": None, "design_draws": 500}
    return simulated_power(study.with_simulation(**settings, seed=10**6 + look), runner).power.value


def error_of(studies, target):
    """Return the standard error of a true power near the target."""
    return np.sqrt(target * (1 - target) / studies)


def most_short(decisions, false_alarm):
    """Return how many of so many sizes may be short, if 1 in 20 truly is."""
    return int(stats.binom.isf(false_alarm, decisions, ALLOWED_RATE))


def chance_to_catch(rate, decisions, false_alarm):
    """Return the chance that a check of so many sizes fails, if this share of them is short."""
    return stats.binom.sf(most_short(decisions, false_alarm), decisions, rate)
