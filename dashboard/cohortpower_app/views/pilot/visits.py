"""What pilot data say of the outcome's correlations over time."""

from cohortpower.inference.visit_moments import JackknifeEstimate
from cohortpower.pilot import PilotAnalysis
from cohortpower.pilot.visits import VisitMeasures, time_span
from cohortpower.wording import listing
from cohortpower_app.charts import spec
from cohortpower_app.charts.spec import Axis, LineChart, Series
from cohortpower_app.tables import Column, Table, Value

READING = "The visits, as they were read"
CAME = "Came, of the first"
_CURVE_POINTS = 60


def _measured(visits: VisitMeasures) -> dict[str, JackknifeEstimate]:
    levels = {"within people": visits.person, "of clusters": visits.cluster}
    return {words: found for words, found in levels.items() if found}


def sentence(analysis: PilotAnalysis) -> str:
    """State the correlations over time. It is empty if the outcome was measured once."""
    if (visits := analysis.measures.visits) is None:
        return ""
    figures = [f"{found.estimate:.2f} {words}" for words, found in _measured(visits).items()]
    if not figures:
        return "These data give no correlation over time."
    if visits.decaying and (span := visits.years[-1]) < 1:  # a year lies beyond these data
        gap = visits.gaps[0].years_apart if visits.gaps else span
        near = [f"{r.estimate**gap:.2f} {words}" for words, r in _measured(visits).items()]
        return (
            f"The correlation over time is {listing(near)} at {time_span(gap)} apart, and decays."
        )
    form = {
        True: " at a year apart, and decays with the years",
        False: ", and is better taken as constant than as decaying",
        None: "; one gap between visits cannot show whether it decays",
    }[visits.decaying]
    return f"The correlation over time is {listing(figures)}{form}."


def reading_table(analysis: PilotAnalysis) -> Table:
    """List each visit as it was read. There are no rows if the outcome was measured once."""
    read = analysis.data.visits
    table = Table(
        READING,
        [Column("Visit"), Column("Year", "number"), Column("People", "count")],
        [[visit.label, visit.year, visit.people] for visit in read.table] if read else [],
        read.times.source if read else "",
    )
    return table.extended(Column(CAME, "percent"), read.came) if read and read.came else table


def chart(analysis: PilotAnalysis) -> LineChart | None:
    """Plot the correlation seen at each gap, with the curve that a study would be planned with."""
    visits = analysis.measures.visits
    if not visits or not visits.gaps or not _measured(visits):
        return None
    whose, planned = next(iter(_measured(visits).items()))
    longest = 1.05 * visits.gaps[-1].years_apart
    years = [longest * step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)]
    curve = [planned.estimate ** (year if visits.decaying else 1) for year in years]
    # Broken at None, one series draws a whisker for each gap.
    whiskers = Series(
        "95% interval",
        [x for gap in visits.gaps for x in (gap.years_apart, gap.years_apart, None)],
        [y for gap in visits.gaps for y in (gap.low, gap.high, None)],
        color=spec.SKY,
        legend=False,
    )
    series = [Series("To plan with", years, curve, color=spec.GRAY), whiskers]
    kinds = (f"Seen {whose}", spec.BLUE, False), ("Seen, far from the curve", spec.RED, True)
    for name, color, missed in kinds:
        if gaps := [gap for gap in visits.gaps if gap.missed == missed]:
            seen = [gap.years_apart for gap in gaps], [gap.observed for gap in gaps]
            series.append(Series(name, *seen, "points", color, marker=spec.MARKERS[missed]))
    lowest = min(0, *(gap.low for gap in visits.gaps))
    return LineChart(
        "Correlations over time in the pilot data, with 95% intervals",
        Axis("Years between two visits"),
        Axis("Correlation", "decimal", range=(lowest, 1)),
        series,
    )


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
            [f"Seen: {whose}, {time_span(g.years_apart)} apart", g.observed, g.low, g.high]
            for g in visits.gaps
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
