"""Freeze what R's survey package gives for the lines that come with a downloaded study.

python -m tests.arms.reference.svyglm
"""

import json
import subprocess
import tempfile
from pathlib import Path

from cohortpower.simulation.person_level import simulate_study
from cohortpower_app.reports.content import checking
from tests.arms.trials import MAIN_EFFECT, MEAN, RATE, RISK, TWO, arms, trial

FROZEN = Path(__file__).with_suffix(".json")
SMALL = {"clusters": 12, "cluster_size": 8, "size_cv": 0.4}
STUDIES = {
    "joint": trial(SMALL, MEAN | arms(3) | {"mean_difference": [0.3, 0.6]}),
    "pairs": trial(SMALL | {"block_size": 2}, RISK | TWO | {"odds_ratio": 2}),
    "factorial in blocks": trial(
        SMALL | {"block_size": 4},
        RATE | arms(4) | {"rate_ratio": [0.7, 0.8, 0.6], "contrast": MAIN_EFFECT},
    ),
    "joint in blocks": trial(
        SMALL | {"block_size": 3}, MEAN | arms(3) | {"mean_difference": [0.3, 0.6]}
    ),
}


def _in_r(study):
    drawn = simulate_study(study)
    lines = checking.fitting_lines(drawn)["R"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, checking.FILE_NAME).write_text(drawn.csv())
        Path(folder, "fit.R").write_text(f"options(digits = 12)\n{lines}")
        done = subprocess.run(
            ["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True, check=True
        )
    figures = [float(word) for word in done.stdout.split() if word != "[1]"]
    return {"lines": lines, "rows": drawn.csv(), "figures": figures}


if __name__ == "__main__":
    found = {name: _in_r(study) for name, study in STUDIES.items()}
    FROZEN.write_text(json.dumps(found, indent=1) + "\n")
