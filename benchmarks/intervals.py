"""Over many seeds: are estimates unbiased and covered, with all that is done to speed them?"""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Ratio
from cohortpower import ncs_scenario
from cohortpower.simulation.power import simulate, sweep_to
from tests.hypotheses import study_of
from tests.studies import with_visits

SEEDS = 400
TRUTH = 400_000
RARE = {"outcome_prevalence": 0.01, "odds_ratio": 3.0}
UNEQUAL = {"clusters": 20, "size_cv": 0.8, "weight_cv": 0.7}
BY_PERSON = {"analysis": {"working_correlation": "person"}}
WEDGE = {
    "design": {"clusters": 12, "schedule": "stepped_wedge"},
    "analysis": {"working_correlation": "cluster"},
    "exposure_level": "randomized",
}
STUDIES = {
    "60 clusters": lambda: study_of(odds_ratio=1.35),
    "8 clusters": lambda: study_of(
        design={"clusters": 8}, exposure_level="randomized", odds_ratio=2.0
    ),
    "20 unequal clusters": lambda: study_of(design=UNEQUAL, odds_ratio=2.0),
    "20 cases": lambda: study_of(design={"clusters": 40}, **RARE),
    "A time to event": lambda: study_of("time_to_event", design={"retention": 0.9}),
    "Three visits": lambda: with_visits(study_of(odds_ratio=1.3, **BY_PERSON), [0, 1, 2]),
    "A rare event in 20 unequal clusters": lambda: study_of(
        "time_to_event", design=UNEQUAL, baseline_risk=0.05, hazard_ratio=2.5
    ),
    "Three visits, recombined": lambda: with_visits(
        study_of(odds_ratio=1.3, analysis={"working_correlation": "independence"}), [0, 1, 2]
    ),
    "A wedge of 12 clusters": lambda: with_visits(study_of(**WEDGE), [0, 1, 2, 3]),
    "Centers only, with cerebral palsy": lambda: ncs_scenario().study(
        "Centers only", "Cerebral palsy"
    ),
}


def measure() -> Iterator[Ratio]:
    for name, make in STUDIES.items():
        study = make().with_simulation(precision=0.02)
        long = study.with_simulation(precision=None, replicates=TRUTH, design_draws=500, seed=0)
        sweeps = (sweep_to(study.with_simulation(seed=seed)) for seed in range(1, SEEDS + 1))
        truths, *runs = (simulate([sweep])[0] for sweep in (sweep_to(long), *sweeps))
        for point, what in enumerate(("type I error", "power")):
            truth, shares = truths[point].power.value, [run[point].power for run in runs]
            values = np.array([share.value for share in shares])
            covered = float(np.mean([share.low <= truth <= share.high for share in shares]))
            error = np.sqrt(values.var() / SEEDS + (truths[point].power.half_width / 1.96) ** 2)
            gain = np.mean([share.gain for share in shares])
            detail = (
                f"{what} {truth:.1%}, bias {100 * (values.mean() - truth):+.2f} ± "
                f"{100 * error:.2f} points, variance cut {gain:.1f}×"
            )
            least = 1 - 3 * np.sqrt(0.95 * 0.05 / SEEDS) / 0.95
            work = f"{name}: coverage of the interval for {what}"
            yield Ratio(work, "95%", covered / 0.95, round(least, 3), detail=detail)
