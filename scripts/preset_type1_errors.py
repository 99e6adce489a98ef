"""Print the type I error of every ready-made study: `python scripts/preset_type1_errors.py`."""

from cohortpower.inference import TESTS
from cohortpower.scenario.examples import EXAMPLES, Example
from cohortpower.scenario.starters import STARTERS, Starter
from cohortpower.simulation.power import simulate, sweep_to
from cohortpower.wording import type1_percent

STUDIES = 10_000


def main() -> None:
    ready_made: list[Example | Starter] = [*EXAMPLES.values(), *STARTERS.values()]
    for each in ready_made:
        scenario = each.make()
        print(f"\n{each.title}, by the {TESTS[scenario.analysis.test].label} test")
        for study in scenario.studies():
            nulls = sweep_to(study.with_simulation(replicates=STUDIES, precision=None), [])
            found = simulate([nulls])[0][0].type1_error
            interval = f"{type1_percent(found.low)} to {type1_percent(found.high)}"
            print(f"  {study.title}: {type1_percent(found.value)} ({interval})", flush=True)


if __name__ == "__main__":
    main()
