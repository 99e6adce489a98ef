"""How people are recruited. To add a kind, subclass `Design` in a file, and list it in
`DESIGNS`."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, Tag

from cohortpower.scenario.designs.base import Design, Size
from cohortpower.scenario.designs.clusters import ClusterDesign
from cohortpower.scenario.designs.hybrid import HybridDesign
from cohortpower.scenario.designs.people import PeopleDesign
from cohortpower.scenario.designs.settings import BySource, Response, Retention

__all__ = [
    "DESIGNS",
    "BySource",
    "ClusterDesign",
    "Design",
    "HybridDesign",
    "PeopleDesign",
    "Response",
    "Retention",
    "Size",
    "TaggedDesign",
]

DESIGNS: dict[str, type[Design]] = {
    "hybrid": HybridDesign,
    "clusters": ClusterDesign,
    "people": PeopleDesign,
}


def _kind(data: Any) -> str:
    """Left out, it is the kind that one of the keys is named after, or else hybrid."""
    if not isinstance(data, dict):
        return str(getattr(data, "kind", "hybrid"))
    keys = {str(key).lower(): value for key, value in data.items()}
    implied = next((kind for kind in DESIGNS if kind in keys), "hybrid")
    return str(keys.get("kind", implied)).strip().lower()


if TYPE_CHECKING:
    TaggedDesign = Design
else:
    _TAGGED = (Annotated[model, Tag(kind)] for kind, model in DESIGNS.items())
    TaggedDesign = Annotated[reduce(operator.or_, _TAGGED), Discriminator(_kind)]
