"""What pilot data say of the outcome's correlations over time."""

from cohortpower.inference.visit_moments import JackknifeEstimate
from cohortpower.pilot import PilotAnalysis
from cohortpower.pilot.visits import VisitMeasures
from cohortpower.wording import in_years, listing
from cohortpower_app.tables import Column, Table, Value


def _measured(visits: VisitMeasures) -> dict[str, JackknifeEstimate]:
    levels = {"within people": visits.person, "of clusters": visits.cluster}
    return {words: found for words, found in levels.items() if found}


def sentence(analysis: PilotAnalysis) -> str:
    """Empty if the outcome was measured once."""
    if (visits := analysis.measures.visits) is None:
        return ""
    figures = [f"{found.estimate:.2f} {words}" for words, found in _measured(visits).items()]
    if not figures:
        return "These data give no correlation over time."
    form = {
        True: " at a year apart, and decays with the years",
        False: ", and is better taken as constant than as decaying",
        None: "; one gap between visits cannot show whether it decays",
    }[visits.decaying]
    return f"The correlation over time is {listing(figures)}{form}."


def table(analysis: PilotAnalysis) -> Table:
    rows: list[list[Value]] = []
    if visits := analysis.measures.visits:
        between = "a year apart" if visits.decaying else "any two visits"
        rows += [
            [f"To plan with: {words}, {between}", found.estimate, found.low, found.high]
            for words, found in _measured(visits).items()
        ]
        whose = next(iter(_measured(visits)), "")
        rows += [
            [f"Observed: {whose}, {in_years(gap)} apart", r, None, None]
            for gap, r in list(visits.by_gap.items())[: len(visits.years)]
        ]
    return Table(
        "Correlations over time",
        [
            Column("Of"),
            *(Column(label, "decimal") for label in ("Estimate", "95% low", "95% high")),
        ],
        rows,
        "They are unweighted and, like the SD and the ICC, net of the covariates and of each "
        "visit's own level. A person's is that of her deviations from her cluster.",
    )
