"""What the HTML report and the meeting file share: one head, and plotly.js inside the file.

The head carries the scenario, and its policy forbids any request.
"""

from string import Template

from cohortpower import Scenario
from cohortpower_app.charts import interactive
from cohortpower_app.in_view import View
from cohortpower_app.locations import ASSETS
from cohortpower_app.reports.writers import embedded_scenario


def filled(
    template: str, scenario: Scenario, view: View | None, *, title: str, **markup: str
) -> bytes:
    """Fill one of the assets' templates. The title and the markup must be escaped already."""
    packed = embedded_scenario.packed(scenario, view)
    head = _template("head.html").substitute(
        carrier=embedded_scenario.NAME, scenario=packed, title=title
    )
    plotly = interactive.plotly_script().read_text(encoding="utf-8")
    page = _template(template).substitute(markup, head=head.strip(), title=title, plotly=plotly)
    return page.encode()


def _template(name: str) -> Template:
    return Template((ASSETS / name).read_text(encoding="utf-8"))
