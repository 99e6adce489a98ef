"""R's `svyglm` on downloaded studies with nonresponse weights, by the very lines that we offer.

`python -m tests.attrition.test_download` stores the files and R's figures in reference/. The test
refits the stored files, so that it does not depend on the random numbers.
"""

import gzip
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cohortpower.sampling import Sample
from cohortpower.simulation.person_level import simulate_study
from tests.attrition.scenarios import study_of
from tests.parts.test_download import digest, in_r

STORED = Path(__file__).parent / "reference" / "survey.json"
FILES = STORED.with_name("studies.json.gz")
CASES = {
    "yes/no": {"linked": 0.2},
    "time to event": {"outcome": "time_to_event"},
    "visits": {"visits": [0, 3, 7], "linked": 0.2, "person_autocorrelation": 0.4},
}


def drawn(name):
    design = {"clusters": 20, "cluster_size": 20, "relative_response": {"Poor": 0.8}}
    analysis = {"nonresponse_weights": True}
    return simulate_study(study_of(design=design, analysis=analysis, **CASES[name]))


def as_stored(name):
    """The study with the stored file's rows, each in a cell of its own."""
    study, text = drawn(name), json.loads(gzip.decompress(FILES.read_bytes()))[name]
    rows = pd.read_csv(io.StringIO(text))
    ones, terms = np.ones(len(rows), dtype=np.int64), rows[study.terms].to_numpy()
    cells = {"cluster": rows.cluster.to_numpy() - 1, "size": ones, "weight": rows.weight.to_numpy()}
    return replace(
        study,
        sample=Sample(**{key: cells.get(key, 0 * ones) for key in vars(study.sample)}),
        cell=np.arange(len(rows)),
        pattern=(terms[:, None] == study.working.matrix.values[:, 1:]).all(axis=2).argmax(axis=1),
        outcome=rows.outcome.to_numpy(float),
        time=np.asarray(rows.get("time", ones), dtype=float),
        sampling_weight=1.0 * ones,
    )


@pytest.mark.parametrize("name", CASES)
def test_r_finds_our_estimate_and_its_error(name):
    study, theirs = as_stored(name), json.loads(STORED.read_text())[name]
    assert digest(study) == theirs["lines"], "the lines have changed: store R's figures again"
    ours = study.own_fit()
    assert (ours.estimate, ours.design_error, study.df) == pytest.approx(theirs["fit"], rel=1e-7)


def test_a_rows_weight_is_one_over_the_share_of_her_part_seen_at_that_visit():
    study = drawn("visits")
    columns = study.columns()
    poor, staying = columns["group_1"], np.array([1, 0.78, 0.7])[columns["visit"].astype(int) - 1]
    seen = 0.8**poor * (0.2 + 0.8 * staying ** (1 + 2 * poor))
    assert columns["weight"] == pytest.approx(1 / seen)
    assert vars(study.own_fit()) == pytest.approx(vars(study.statsmodels_fit()), rel=1e-6)


if __name__ == "__main__":
    files = json.dumps({name: drawn(name).csv() for name in CASES})
    FILES.write_bytes(gzip.compress(files.encode(), mtime=0))
    STORED.write_text(json.dumps({name: in_r(drawn(name)) for name in CASES}, indent=1) + "\n")
