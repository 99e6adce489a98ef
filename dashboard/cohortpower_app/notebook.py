"""The Power page's chart and the reports, for a notebook. Neither starts Streamlit."""

from os import PathLike
from pathlib import Path

import plotly.graph_objects as go

from cohortpower import CohortPowerError, Runner
from cohortpower.api import Source, as_scenario
from cohortpower.comparing.change import assess_change
from cohortpower.files import check_writable, write_atomically
from cohortpower_app.charts.interactive import figure
from cohortpower_app.charts.palette import LIGHT
from cohortpower_app.reports.content.change import compose_change
from cohortpower_app.reports.content.compose import compose
from cohortpower_app.reports.content.summary import decision_chart
from cohortpower_app.reports.gather import gather, gather_study
from cohortpower_app.reports.model import STYLES, Style
from cohortpower_app.reports.writers.formats import format_of


def power_figure(
    scenario: Source,
    design: int | str = 0,
    hypothesis: int | str = 0,
    *,
    runner: Runner | None = None,
) -> go.Figure:
    """The Power page's chart, as a Plotly figure.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    design, hypothesis : by name, or by position from 0.
    runner : where to simulate; left out, on this machine's cores.

    Returns
    -------
    The figure, which a notebook draws as it stands.

    >>> import cohortpower
    >>> chart = power_figure(cohortpower.trial_scenario().with_simulation(replicates=0))
    >>> "Formula" in [trace.name for trace in chart.data]
    True
    """
    chart = decision_chart(*gather_study(as_scenario(scenario), design, hypothesis, runner))
    return go.Figure(figure(chart, LIGHT))


def write_report(
    scenario: Source,
    path: str | PathLike[str],
    style: Style = "full",
    *,
    design: int | str | None = None,
    hypothesis: int | str | None = None,
    against: int | str | None = None,
    runner: Runner | None = None,
) -> Path:
    """Write a report, as `cohortpower report` does.

    Parameters
    ----------
    scenario : a Scenario, or the path of its file.
    path : its ending chooses the format: .pdf, .docx, .pptx, .xlsx or .html.
    style : "full" or "brief".
    design : the one to describe, by name or position; left out, the best.
    hypothesis : the one to lead with; left out, the hardest, or the first in a change.
    against : another design. The report is then the change from it to `design`, in either style.
    runner : as for `power_figure`.

    Returns
    -------
    The path that was written.

    >>> import cohortpower, tempfile
    >>> trial = cohortpower.trial_scenario().with_simulation(replicates=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "36 clinics" in write_report(trial, f"{folder}/a.html", "brief").read_text("utf-8")
    True
    """
    if style not in STYLES:
        raise CohortPowerError(f'The style is {style!r}. Use "brief" or "full".')
    given, format = as_scenario(scenario), format_of(target := Path(path))
    check_writable(target)
    if against is None:
        report = compose(given, gather(given, design, runner, style, hypothesis, format=format))
    elif design is None:
        raise CohortPowerError("`against` needs `design`, which names the design after the change.")
    else:
        report = compose_change(assess_change(given, against, design, runner, hypothesis or 0))
    write_atomically(target, format.write(report))
    return target
