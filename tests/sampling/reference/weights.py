"""Writes cells.csv, and through weights.R weights.json: `python weights.py`, in this folder.

cells.csv is one small hybrid sample, for test_weights.py. Fifty samples of the default hybrid
design also go to R, to measure what treating calibrated weights as fixed does to a standard error.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cohortpower import HybridDesign, ncs_scenario
from cohortpower.sampling import draw_samples

COLUMNS = ("cluster", "stratum", "domain", "domain_size", "weight")


def simulated(design, draws, risk, differences):
    """Cells split by exposure. `differences` are the odds ratios of metro areas and patients."""
    samples = draw_samples(ncs_scenario().with_simulation(design_draws=draws).study(design))
    cells, rng = samples.cells, np.random.default_rng(1)
    cluster_risk = rng.beta(99 * risk, 99 * (1 - risk), (draws, cells.cluster.max() + 1))
    odds = logit(cluster_risk[samples.draw, cells.cluster])
    odds += np.log(differences) @ [samples.belongs("metro"), samples.belongs("patients")]
    exposed = rng.binomial(cells.size, 0.2)
    common = {"draw": samples.draw} | {name: getattr(cells, name) for name in COLUMNS}
    halves = [
        common | {"x": x, "size": n, "cases": rng.binomial(n, expit(odds + x * np.log(1.15)))}
        for x, n in enumerate((cells.size - exposed, exposed))
    ]
    rows = pd.concat(map(pd.DataFrame, halves)).sort_values(["draw", "cluster"], kind="stable")
    return rows[rows["size"] > 0]


if __name__ == "__main__":
    small = HybridDesign(name="Small", cohort_size=4000, psus=30, center_size=500)
    simulated(small, 1, 0.2, (1.3, 1.5)).to_csv("cells.csv", index=False, float_format="%.10g")
    with tempfile.TemporaryDirectory() as folder:
        for name, differences in {"alike": (1, 1), "different": (1.3, 1.5)}.items():
            rows = simulated(HybridDesign(name="Default"), 50, 0.05, differences)
            rows.to_csv(Path(folder, f"{name}.csv"), index=False)
        subprocess.run(["Rscript", "weights.R", folder], check=True)
