"""Rewrite the key tables of docs/scenario.md: `python scripts/scenario_reference.py`."""

import json
import re
from pathlib import Path

from cohortpower import scenario as models
from cohortpower.scenario.applicability import OF_HYPOTHESIS, OF_STUDY
from cohortpower.scenario.grids import GridSettings

PAGE = Path(__file__).resolve().parents[1] / "docs/scenario.md"
MARK = "<!-- The rest is written by scripts/scenario_reference.py -->\n"
TABLES = {
    '`[[designs]]` of kind `"hybrid"`': models.HybridDesign,
    '`[[designs]]` of kind `"clusters"`': models.ClusterDesign,
    '`[[designs]]` of kind `"people"`': models.PeopleDesign,
    "`[[hypotheses]]`": models.Hypothesis,
    "`[[hypotheses.confounders]]`": models.Confounder,
    "`[hypotheses.modifier]`": models.Modifier,
    "`[hypotheses.differences]`": models.Differences,
    "`metro`, `patients`, `weight` and any part in `differences`": models.Difference,
    "`dropout` in `differences`": models.Dropout,
    "`[population]`": models.TargetPopulation,
    "`[[population.strata]]`": models.Stratum,
    "`[[population.groups]]`": models.PopulationGroup,
    "`[analysis]`": models.Analysis,
    "`[simulation]`": models.Simulation,
    "`[calendar]`": models.Calendar,
    "`[costs]`": models.Costs,
    "`[search]`": models.Search,
    "`[[grids]]`": GridSettings,
    "`[report]`": models.ReportSettings,
    "`[[centers]]`": models.Center,
    "`[[frame.areas]]`": models.Area,
}


def number(value: float) -> str:
    return f"{value:g}" if 0 < value < 1e-8 else f"{value:,.8f}".rstrip("0").rstrip(".")


def row(model: type[models.Part], key: str) -> str:
    about, field = model.setting(key), model.model_fields[key]
    allowed = ", ".join(f"`{choice}`" for choice in about.display.choices or ())
    if about.minimum is not None:
        allowed = f"{number(about.minimum)} to {number(about.maximum)}"
    if field.is_required():
        default = "required"
    elif isinstance(field.default, models.BySource):
        default, allowed = "1", "one number, or `{ national, center_area, center_list }`"
    else:
        default = "" if field.default is None else f"`{json.dumps(field.default)}`"
    return f"| `{key}` | {default} | {allowed} | **{about.label}.** {about.help} |\n"


def applicability() -> str:
    """The rules that a scenario's author meets: a refusal, or the finding `unused`."""

    def code(key: str) -> str:
        return key if key == "subclusters" else f"`{key}`"

    text = (
        "\n## Where a key does not apply\n\nA refusal is one message, with the cause and the "
        "remedy. `unused` is a [finding](findings.md), and the study still runs.\n\n"
        "| Key | Result | Because | Remove it, or |\n|---|---|---|---|\n"
    )
    rows = {}
    for rule in (*OF_HYPOTHESIS, *OF_STUDY):
        if rule.treatment != "hidden":
            result = "refused" if rule.treatment == "refused" else "`unused`"
            keys = rows.setdefault((result, rule.reason(code), rule.other_repair(code)), {})
            keys.update(dict.fromkeys(code(re.sub(r"\.\d", "", key)) for key in rule.keys))
    return text + "".join(
        f"| {', '.join(keys)} | {' | '.join(cells)} |\n" for cells, keys in rows.items()
    )


def reference() -> str:
    head = "| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n"
    text = applicability()
    for title, model in TABLES.items():
        summary = model.__doc__.partition("\n\nParameters")[0]
        text += f"\n## {title}\n\n{summary}\n\n{head}"
        text += "".join(row(model, key) for key in model.model_fields)
    return text


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(introduction + MARK + reference(), encoding="utf-8")
