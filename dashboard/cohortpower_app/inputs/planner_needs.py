"""What a planner needs to know, and the study that answers it."""

from cohortpower import Scenario, restating
from cohortpower.optimizing.cost import total_cost
from cohortpower.scenario.starters import STARTERS
from cohortpower_app.workspace import Workspace

NEEDS = restating.NEEDS | {"budget": "The most for a budget"}


def of(workspace: Workspace) -> str:
    """The key in `NEEDS` that the study in view answers."""
    own = restating.chosen(workspace.hypothesis, "need")
    return "budget" if own == "size" and workspace.scenario.search.budget else own


def present_cost(workspace: Workspace) -> float:
    """Round the cost of the design in view, to serve as a first budget."""
    return float(f"{max(total_cost(workspace.scenario, workspace.design), 1):.2g}")


def ask(workspace: Workspace, need: str) -> None:
    """Make the study in view one that answers this need. A treatment is randomized to arms."""
    with_it, own = {}, workspace.hypothesis
    if need == "no_worse":
        with_it["exposure"] = own.exposure if own.is_trial and own.contrasts else "binary"
        if not workspace.design.has_frame:
            with_it["exposure_level"] = own.exposure_level if own.is_trial else "randomized"
    with workspace.as_one_step():
        workspace.restate("need", need if need in restating.NEEDS else "size", **with_it)
        workspace.edit("search", budget=present_cost(workspace) if need == "budget" else None)


def starter(kind: str, need: str) -> Scenario:
    """A new study of a kind in `STARTERS`."""
    return answering(STARTERS[kind].make(), need)


def answering(scenario: Scenario, need: str) -> Scenario:
    """Restate a new study so that it answers this need."""
    scratch = Workspace(scenario)
    ask(scratch, need)
    if not scratch.hypothesis.has_exposure:
        scratch.restate("risk_key", "outcome_prevalence")
    return scratch.scenario
