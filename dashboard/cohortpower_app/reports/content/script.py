"""A Python script that reproduces a report's figures through the public interface."""

from cohortpower import Scenario
from cohortpower.assessment.validity import CLOSED_FORM
from cohortpower.comparing.change import Change
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.grids import GridSettings
from cohortpower_app.reports.content.phrases import versions_text
from cohortpower_app.reports.gather import Results

_SCRIPT = """\
# Reproduces the figures of a report made with {versions}.
# The seed is in the scenario. Another NumPy may draw other random numbers from it.
import cohortpower


def main():
    scenario = cohortpower.parse_scenario(SCENARIO)
    detailed = scenario.updated(designs=[{designs}])
{more}

def show(title, table):
    print(title, table.to_string(index=False), sep="\\n", end="\\n\\n")


SCENARIO = '''\\
{scenario}'''

if __name__ == "__main__":
    main()
"""


def reproduction_script(scenario: Scenario, results: Results) -> str:
    """A planner's text stands only inside the one string, with its quotes and escapes escaped."""
    more = _decisions("scenario" if results.style == "full" else "detailed")
    if results.curves:
        more.append('    show("Power curves", cohortpower.curves(detailed))\n')
        more.append('    show("Detectable effects", cohortpower.solve(detailed, "effect"))\n')
    if results.validity:
        tried = [found.test for found in results.validity.tests]
        tests = "" if scenario.analysis.test in CLOSED_FORM else f", tests={tried}"
        call = f"cohortpower.compare_tests(detailed, hypothesis={results.hypothesis}{tests})"
        more.append(f'    show("Tests", {call})\n')
    if results.optimum:
        more.append('    show("Cost against power", cohortpower.optimize(detailed))\n')
    design = scenario.designs.index(results.lead.study.design)
    made = [place for place, each in enumerate(results.kept_grids) if not isinstance(each, str)]
    return _script(scenario, [design], [*more, *map(_grid_line, made)])


def change_script(change: Change) -> str:
    designs = [change.scenario.designs.index(design) for design in change.designs]
    return _script(change.scenario, designs, _decisions("detailed"))


def grid_script(scenario: Scenario, grid: GridSettings) -> str:
    """Write the script for one of the scenario's kept grids."""
    design = [each.name for each in scenario.designs].index(grid.design or "")
    return _script(scenario, [design], [_grid_line((scenario.grids or ()).index(grid))])


def _decisions(whole: str) -> list[str]:
    return [
        f'    show("Power and design effects", cohortpower.run({whole}))\n',
        '    show("The decision", cohortpower.decide(detailed)[["hypothesis", "headline"]])\n',
    ]


def _grid_line(place: int) -> str:
    return f'    show("A table", cohortpower.grid(scenario, **dict(scenario.grids[{place}])))\n'


def _script(scenario: Scenario, designs: list[int], more: list[str]) -> str:
    return _SCRIPT.format(
        versions=versions_text(),
        designs=", ".join(f"scenario.designs[{design}]" for design in designs),
        more="".join(more),
        scenario=scenario_to_toml(scenario).replace("\\", "\\\\").replace("'", "\\'"),
    )
