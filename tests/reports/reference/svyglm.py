"""Writes svyglm.json and studies.csv.gz: `python -m tests.reports.reference.svyglm`. It needs R.

R runs the lines that the Report page shows, on the file that the page offers. The rows are kept,
since another NumPy may draw others.
"""

import io
import json
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from cohortpower.simulation.person_level import simulate_study
from cohortpower_app.reports.content import checking
from tests.reports import kinds

FIGURES, ROWS = (Path(__file__).with_name(name) for name in ("svyglm.json", "studies.csv.gz"))
# The value of the lines' last expression, with all its digits.
_RUN = """shown <- source("fit.R")$value
cat(sprintf("%.12g", shown[1:2]), format(packageVersion("survey")), format(getRversion()))"""


def main():
    fits, rows = {}, []
    for name, study in kinds.studies().items():
        drawn = simulate_study(study)
        lines = checking.fitting_lines(drawn)["R"]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, checking.FILE_NAME).write_text(drawn.csv())
            Path(folder, "fit.R").write_text(lines)
            printed = subprocess.check_output(
                ["Rscript", "-e", _RUN], cwd=folder, text=True, stderr=subprocess.DEVNULL
            )
        estimate, error, survey, r = printed.split()
        fits[name] = {"lines": lines, "estimate": float(estimate), "error": float(error)}
        rows.append(pd.read_csv(io.StringIO(drawn.csv()), dtype=str).assign(study=name))
    FIGURES.write_text(json.dumps({"r": r, "survey": survey, "fits": fits}, indent=1) + "\n")
    pd.concat(rows).to_csv(ROWS, index=False, compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    main()
