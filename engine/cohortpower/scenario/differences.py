"""How the people whom a design favors, or loses, differ from the rest."""

from typing import Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from cohortpower.arrays import Floats
from cohortpower.errors import ScenarioError
from cohortpower.scenario.by_name import folded, repeated
from cohortpower.scenario.descriptions import Display, Setting
from cohortpower.scenario.fields import Part, setting
from cohortpower.scenario.messages import validated

_STANDS = "Left out, there is no difference."


class Difference(Part):
    """One group against the rest. The stated prevalences and effect stay the whole population's."""

    risk: float | None = setting(
        None,
        "Outcome",
        "Multiplies the odds of the outcome, or its rate or hazard; shifts a continuous one, in "
        f"SDs. {_STANDS}",
        "number",
    )
    exposure: float | None = setting(
        None,
        "Exposure",
        "Multiplies the odds of exposure, or of each category against the one below; shifts a "
        f"continuous one, in SDs. {_STANDS}",
        "number",
    )
    effect: float | None = setting(
        None,
        "Effect",
        f"Multiplies the exposure's effect; adds to one that is a difference. {_STANDS}",
        "number",
    )


def _multiplier(label: str, who: str) -> Any:
    help = f"Multiplies the yearly chance of leaving for {who}."
    return setting(1.0, label, help, "ratio", (0.01, 100), (0.2, 6, None))


class Dropout(Part):
    """Who leaves sooner. The design's retention is that of unexposed non-cases."""

    exposed: float = _multiplier(
        "Dropout of exposed non-cases",
        "exposed non-cases. For a continuous exposure it applies to each SD",
    )
    cases: float = _multiplier("Dropout of unexposed cases", "unexposed cases")
    exposed_cases: float = _multiplier("Dropout of exposed cases", "exposed cases")

    def multipliers(self, exposures: Floats) -> Floats:
        """(2, C) for non-cases and for cases, at these values of the exposure."""
        steps = np.array([[self.exposed], [self.exposed_cases / self.cases]])
        return np.asarray(np.array([[1.0], [self.cases]]) * steps**exposures, dtype=float)


class Differences(Part):
    """No source gives these. Without them, risk depends on nothing that a design selects on.

    Any part of the population is a further key, whose people differ from all the rest.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Difference] = Field(init=False)

    metro: Difference | None = setting(
        None, "Metropolitan areas", "Against the rest of the country. For hybrid designs."
    )
    patients: Difference | None = setting(
        None, "The Centers' patients", "Against their neighbours. For hybrid designs."
    )
    weight: Difference | None = setting(
        None, "Each doubling of the weight", "For plain cluster designs with unequal weights."
    )
    dropout: Dropout | None = setting(
        None, "Dropout", "Multipliers of the yearly chance of leaving. Weights cannot undo them."
    )

    @classmethod
    def setting(cls, key: str) -> Setting:
        if key in cls.model_fields:
            return super().setting(key)
        return Setting(key, key, "Against everyone else.", Display("other"), None, None)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        """A part's name stays as it was typed."""
        if not isinstance(data, dict):
            return data
        if twice := repeated(map(str, data)):
            raise ValueError(f"The key {twice[:120]} is given twice. Remove one.")
        found = {}
        for key, value in data.items():
            name = " ".join(str(key).split())
            if folded(name) in cls.model_fields:
                found[folded(name)] = value
            elif value is not None:
                found[name] = _of_part(name, value)
        return found

    @property
    def parts(self) -> dict[str, Difference]:
        """The parts of the population that are given, by name."""
        return dict(self.__pydantic_extra__)

    @property
    def groups(self) -> dict[str, Difference]:
        """The groups that are given, the parts included, by key."""
        return {key: value for key, value in self if isinstance(value, Difference)}


def _of_part(name: str, table: Any) -> Difference:
    if not isinstance(table, dict | Difference):
        raise ValueError(
            f"The difference for “{name[:120]}” needs a table. Write it as {{ risk = 1.8 }}."
        )
    try:
        return validated(Difference, table)
    except ScenarioError as error:
        raise ValueError(f"The difference for “{name[:120]}”: {error}") from None
