"""Level and power of the two simulated score tests: `python scripts/compare_simulated_scores.py`.

It prints the table in docs/evidence.md, in about six minutes on one core. The designs are rows of
Hunsberger's Table III, and both tests see the same data sets.
"""

from dataclasses import replace

import numpy as np

from cohortpower.evidence.hunsberger import TABLE_3, RareEventModel
from cohortpower.evidence.sequential import resampled_rejections

TESTS = ("score_simulated", "score_simulated_residual")
BATCH = 50
NULL_STUDIES, POWER_STUDIES = 500, 250
DESIGNS = (("8c", 4), ("8d", 4), ("9c", 4), ("9d", 4), ("8c", 2))  # row, and groups compared
WITH_EFFECT = (("8c", 4), ("9d", 4), ("8c", 2))


def rejection_rates(setting: RareEventModel, studies: int, rng: np.random.Generator) -> list[float]:
    batches = []
    for _ in range(studies // BATCH):
        data = setting.draw(rng, BATCH)
        term = setting.term(data)
        rejected = np.stack([resampled_rejections(test, term, BATCH, rng) for test in TESTS], 1)
        batches.append(rejected[data.outcome.any(axis=1)])
    return [float(rate) for rate in np.concatenate(batches).mean(axis=0)]


def main() -> None:
    print(f"| Row | Groups | Level of {' | '.join(TESTS)} | Power of {' | '.join(TESTS)} |")
    for number, (row, groups) in enumerate(DESIGNS):
        rng = np.random.default_rng(number)
        null = replace(TABLE_3[f"{row}, 1% risk"], categories=groups)
        cells = [f"{rate:.1%}" for rate in rejection_rates(null, NULL_STUDIES, rng)]
        if (row, groups) in WITH_EFFECT:
            effect = replace(null, risk=0.005, raised_risk=0.08 if groups > 2 else 0.04)
            cells += [f"{rate:.0%}" for rate in rejection_rates(effect, POWER_STUDIES, rng)]
        print(f"| {row} | {groups} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
