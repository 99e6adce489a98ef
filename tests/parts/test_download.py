"""R's survey package on downloaded studies, by the very lines that we offer.

`python -m tests.parts.test_download` writes each study to a temporary folder, runs its lines in R,
and stores the files and R's figures in reference/. The test refits the stored files, so that it
does not depend on the random numbers.
"""

import gzip
import hashlib
import io
import json
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohortpower.assessment.detectable import as_asked
from cohortpower.sampling import Sample, draw_samples
from cohortpower.simulation.person_level import simulate_study
from cohortpower_app.reports.content.checking import FILE_NAME, description, fitting_lines
from tests.hypotheses import OUTCOMES
from tests.parts.scenarios import study_of

STORED = Path(__file__).parent / "reference" / "survey.json"
FILES = STORED.with_name("studies.json.gz")
BY_STRATA = {"analysis": {"stratified": True}}
COUNT = {"outcome": "count", "exposure_prevalence": 0.3} | OUTCOMES["count"]
CASES = {
    "a group": {"within": "Black", "differences": {"Black": {"risk": 2, "effect": 1.3}}},
    "a group, in strata": {"within": "Black", "design": {"size_cv": 0.5}} | BY_STRATA,
    "a stratum": {"within": "Wales", "hypothesis": COUNT},
    "a stratum's poor, in strata": {"within": ["Wales", "Poor"]} | BY_STRATA,
    "a disparity": {"exposure_group": "Black"} | BY_STRATA,
    "people": {"kind": "people", "design": {"people": 400}, "within": "Poor"} | BY_STRATA,
}
_REPORT = 'cat("\\n", format(c(coef(summary(fit))[2, 1:2], degf(design)), digits = 14))\n'


def drawn(name):
    return simulate_study(as_asked(study_of(**CASES[name])))


def digest(study):
    return hashlib.sha256(fitting_lines(study)["R"].encode()).hexdigest()[:12]


def as_stored(name):
    """The study with the stored file's people, each in a cell of her own."""
    study, text = drawn(name), json.loads(gzip.decompress(FILES.read_bytes()))[name]
    rows, named = pd.read_csv(io.StringIO(text)), draw_samples(study.model.study).groups
    parts = np.hstack([np.eye(2)[rows.population_stratum - 1], rows.filter(like="group_")])
    each, ones = np.arange(len(rows)), np.ones(len(rows), dtype=np.int64)
    columns = {
        "cluster": rows.cluster.to_numpy() - 1,
        "size": ones,
        "weight": rows.weight.to_numpy(),
        "groups": (parts[:, None] == named.belonging).all(axis=2).argmax(axis=1),
        "stratum": np.asarray(rows.get("stratum", ones)) - 1,
    }
    return replace(
        study,
        sample=Sample(**{key: columns.get(key, 0 * ones) for key in vars(study.sample)}),
        cell=each,
        pattern=rows.exposed.to_numpy(),
        outcome=rows.outcome.to_numpy(float),
        time=np.asarray(rows.get("time", ones), dtype=float),
        sampling_weight=1.0 * ones,
    )


@pytest.mark.parametrize("name", CASES)
def test_r_finds_our_estimate_error_and_degrees_of_freedom(name):
    study, theirs = as_stored(name), json.loads(STORED.read_text())[name]
    assert digest(study) == theirs["lines"], "the lines have changed: store R's figures again"
    ours = study.own_fit()
    assert (ours.estimate, ours.design_error, study.df) == pytest.approx(theirs["fit"], rel=1e-7)


def test_the_file_holds_everyone_with_her_parts():
    study = drawn("a stratum's poor, in strata")
    columns = study.columns()
    assert len(columns["domain"]) == 3000
    assert np.array_equal(columns["stratum"], columns["population_stratum"])
    assert np.array_equal(columns["domain"], (columns["stratum"] == 2) * columns["group_3"])
    assert not (columns["group_1"] * columns["group_2"]).any()
    assert "group_3 is 1 for “Poor”" in description(study, study.model.study)
    assert "svy, subpop(domain): logit" in fitting_lines(study)["Stata"]


def test_statsmodels_finds_the_same_in_a_domain():
    study = drawn("a group")
    ours, theirs = study.own_fit(), study.statsmodels_fit()
    assert vars(ours) == pytest.approx(vars(theirs), rel=1e-6)


def in_r(study):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, FILE_NAME).write_text(study.csv())
        Path(folder, "fit.R").write_text(fitting_lines(study)["R"] + _REPORT)
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, check=True)
    return {"lines": digest(study), "fit": [float(each) for each in done.stdout.split()[-3:]]}


if __name__ == "__main__":
    files = json.dumps({name: drawn(name).csv() for name in CASES})
    FILES.write_bytes(gzip.compress(files.encode(), mtime=0))
    STORED.write_text(json.dumps({name: in_r(drawn(name)) for name in CASES}, indent=1) + "\n")
