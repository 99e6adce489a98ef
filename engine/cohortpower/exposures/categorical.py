"""An exposure in categories that each have an effect of their own: arms, quartiles, a factorial."""

from dataclasses import dataclass

from cohortpower.arrays import Floats
from cohortpower.exposures.ordered import OrderedExposure


@dataclass(frozen=True)
class CategoricalExposure(OrderedExposure):
    """Its shares vary between clusters as those of ordered categories do."""

    label = "Categories"
    per = ""

    category_names: tuple[str, ...] | None
    contrast: str | tuple[float, ...]

    @property
    def arms(self) -> int:
        return len(self.exposure_shares)

    def columns(self, values: Floats) -> dict[str, Floats]:
        """Each later category has an indicator, so its coefficient is against the first."""
        return {f"category_{n + 1}": 1.0 * (values == n) for n in range(1, self.arms)}
