"""What a report holds."""

from typing import Self

from pydantic import model_validator

from cohortpower.scenario.fields import Name, Part, Text, setting

REPORT_SECTIONS = {
    "assumptions": "Assumptions",
    "sample": "The sample",
    "design_effects": "Design effects",
    "curves": "Power curves",
    "comparison": "Comparison",
    "validity": "Which test to trust",
    "bias": "Bias and weighting",
    "timeline": "Timeline",
    "budget": "Budget",
    "warnings": "Warnings",
    "methods": "Methods and references",
}


class ReportSettings(Part):
    """What a report holds. A brief has the title and notes, and none of the sections."""

    title: Name | None = setting(None, "Title", "Left out, the scenario's name.")
    notes: Text = setting("", "Notes", "Your own words, printed as typed.")
    sections: tuple[str, ...] | None = setting(
        None, "Sections", f"Any of {', '.join(REPORT_SECTIONS)}. Left out, all of them."
    )

    @model_validator(mode="after")
    def _known_sections(self) -> Self:
        for section in self.sections or ():
            if section not in REPORT_SECTIONS:
                raise ValueError(
                    f"Sections [sections] lists {section!r}. Use {', '.join(REPORT_SECTIONS)}."
                )
        return self
