"""The result of a pilot analysis, as objects, tidy DataFrames and plain data."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import pandas as pd

from cohortpower.inference import IccEstimate
from cohortpower.inference.between_clusters import RateVariation
from cohortpower.inference.goodness_of_fit import Decile, FitTest, GoodnessOfFit
from cohortpower.pilot.averages import Average, DomainEstimate
from cohortpower.pilot.choices import Choices
from cohortpower.pilot.measures import Measures
from cohortpower.pilot.model_data import ModelData
from cohortpower.pilot.regression import Coefficient, MethodInterval, Regression, TermTest

Record = dict[str, Any]


def _frame(kind: Any, items: Iterable[Any]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, items), columns=[column.name for column in fields(kind)])


@dataclass(frozen=True, eq=False)
class PilotAnalysis:
    """What `analyze` found. Its tables have the columns of `cohortpower analyze --json`."""

    source: str
    outcome: str
    """The outcome's name, with the file's description of it if there is one."""
    choices: Choices = field(repr=False)
    data: ModelData = field(repr=False)
    measures: Measures = field(repr=False)
    regression: Regression = field(repr=False)
    calibration: GoodnessOfFit = field(repr=False)
    notes: tuple[str, ...] = ()
    """What was decided in reading the file and building the model."""

    @property
    def rows(self) -> int:
        return len(self.data.events)

    @property
    def rows_dropped(self) -> int:
        return sum(self.data.dropped.values())

    @property
    def clusters(self) -> int:
        """Those that hold a row analyzed."""
        return self.data.layout.clusters

    @property
    def design_df(self) -> int:
        return self.data.layout.design_df

    @property
    def icc(self) -> float | None:
        """The outcome's ANOVA ICC, net of any subclusters."""
        if self.measures.subclusters:
            return self.measures.planning_icc.estimate
        return next((icc.estimate for icc in self.measures.iccs), None)

    @property
    def warnings(self) -> list[str]:
        measures, found = self.measures, [*self.data.warnings, *self.regression.warnings]
        found += measures.visits.warnings if measures.visits else []
        if self.regression.not_estimable:
            found.append(f"Not estimable: {self.regression.not_estimable}.")
        further = measures.subclusters and measures.subclusters.icc
        spreads = (*measures.iccs[:1], measures.icc_within_arms, measures.rates, further)
        found += dict.fromkeys(
            f"Outcome: {part.warning}" for part in spreads if part and part.warning
        )
        if measures.exposure and measures.exposure.icc.warning:
            found.append(f"Exposure: {measures.exposure.icc.warning}")
        return found

    @property
    def coefficients(self) -> pd.DataFrame:
        return _frame(Coefficient, self.regression.coefficients)

    @property
    def tests(self) -> pd.DataFrame:
        return _frame(TermTest, self.regression.tests)

    @property
    def intervals(self) -> pd.DataFrame:
        return _frame(MethodInterval, self.regression.intervals)

    @property
    def goodness_of_fit(self) -> pd.DataFrame:
        return _frame(FitTest, self.calibration.tests)

    @property
    def deciles(self) -> pd.DataFrame:
        return _frame(Decile, self.calibration.deciles)

    @property
    def prevalences(self) -> pd.DataFrame:
        return pd.DataFrame(self._averages("prevalence"))

    @property
    def means(self) -> pd.DataFrame:
        return pd.DataFrame(self._averages("mean"))

    @property
    def rates(self) -> pd.DataFrame:
        return pd.DataFrame(self._averages("rate"))

    @property
    def domains(self) -> pd.DataFrame:
        return _frame(DomainEstimate, self.measures.domains)

    @property
    def iccs(self) -> pd.DataFrame:
        return pd.DataFrame(self._iccs())

    def _averages(self, kind: str) -> list[Record]:
        """The prevalences, the means or the rates."""
        own, exposure = self.data.outcome_type.average, self.measures.exposure
        found: list[tuple[str, str, Average]] = [("outcome", own, self.measures.prevalence)]
        if exposure:
            found += [
                ("exposure", "prevalence", exposure.prevalence),
                ("outcome_in_unexposed", own, exposure.unexposed_risk),
                ("outcome_in_exposed", own, exposure.exposed_risk),
            ]
        return [{"variable": name, **asdict(value)} for name, of, value in found if of == kind]

    def _iccs(self) -> list[Record]:
        measures = self.measures
        found: list[tuple[str, IccEstimate | None]] = [("outcome", icc) for icc in measures.iccs]
        net = "outcome_within_arms" if self.data.binary else "outcome_residual"
        found.append((net, measures.icc_within_arms))
        found.append(("exposure", measures.exposure_icc))
        if inner := measures.subclusters:
            found += [("outcome_between_clusters", inner.cluster_icc)]
            found += [("outcome_between_subclusters", inner.icc)]
        return [{"variable": name, **asdict(icc)} for name, icc in found if icc]

    def _over_time(self) -> Record:
        found, read = self.measures.visits, self.data.visits
        record: Record = {
            "visits": found and list(found.years),
            "visit_table": list(map(asdict, read.table if read else ())),
            "came_to_visits": found and found.came and list(found.came),
            "visit_order_guessed": read and read.times.guessed,
            "visit_years_assumed": read and read.times.assumed,
            "correlations_by_gap": list(map(asdict, found.gaps if found else ())),
            "autocorrelation": found
            and {True: "decaying", False: "constant", None: None}[found.decaying],
        }
        for level in ("person", "cluster"):
            r = getattr(found, level, None)
            for suffix, end in (("", "estimate"), ("_low", "low"), ("_high", "high")):
                record[f"{level}_autocorrelation{suffix}"] = getattr(r, end, None)
        return record

    def to_dict(self) -> Record:
        """Aggregates only, with None for whatever could not be computed."""
        measures, regression = self.measures, self.regression
        rates = measures.rates or RateVariation()
        inner = measures.subclusters
        return {
            "outcome_type": self.choices.outcome_type,
            "rows": self.rows,
            "rows_dropped": self.rows_dropped,
            "dropped": [{"reason": why, "rows": rows} for why, rows in self.data.dropped.items()],
            "event": self.data.event,
            "ranges": [
                {"column": name, "lowest": low, "highest": high}
                for name, (low, high) in self.data.ranges.items()
            ],
            "categories": [
                {"column": name, "values": values} for name, values in self.data.categories.items()
            ],
            "clusters": self.clusters,
            "empty_clusters": self.data.empty_clusters,
            "design_df": self.design_df,
            "cluster_sizes": asdict(measures.sizes),
            "weight_cv": measures.weight_cv,
            "deff_weighting": measures.deff_weighting,
            "deff_clustering": measures.deff_clustering,
            "deff_relationship": regression.design_effect,
            "prevalences": self._averages("prevalence"),
            "means": self._averages("mean"),
            "rates": self._averages("rate"),
            "domains": list(map(asdict, measures.domains)),
            "outcome_sd": measures.residual_sd,
            "outcome_sd_total": measures.total_sd,
            "outcome_rate_cv": rates.cv,
            "outcome_rate_cv_low": rates.low,
            "outcome_rate_cv_high": rates.high,
            "dispersion": rates.dispersion,
            "icc": self.icc,
            "subclusters": inner and inner.count,
            "subcluster_size": inner and inner.size,
            "subcluster_icc": inner and inner.icc and inner.icc.estimate,
            "subcluster_rate_cv": inner and inner.rate_cv,
            **self._over_time(),
            "iccs": self._iccs(),
            "gamma": regression.gamma,
            "working_correlation": regression.correlation,
            "not_estimable": regression.not_estimable,
            "coefficients": list(map(asdict, regression.coefficients)),
            "visit_adjusted": list(map(asdict, regression.visit_adjusted)),
            "intervals": list(map(asdict, regression.intervals)),
            "tests": list(map(asdict, regression.tests)),
            "trust": list(map(asdict, regression.trust)),
            "goodness_of_fit": list(map(asdict, self.calibration.tests)),
            "deciles": list(map(asdict, self.calibration.deciles)),
        }
