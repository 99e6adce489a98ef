"""An error's message as a page shows it.

The engine words each error for someone who edits the scenario's file. On a page she sees labels,
choices and nouns of her own in place of its keys, values and "clusters".
"""

import re

from cohortpower.scenario import Analysis, Design, Hypothesis, Setting
from cohortpower.sentences.labels import nouns_for_labels, screen_label, set_apart
from cohortpower.wording import article, without_keys

_HER_TEXT = "“[^”]*”"
_FILE_EXAMPLE = re.compile(rf"({_HER_TEXT})|,? (?:such as|as in) [\[{{][^“]*[\]}}](?=\.)")
_NOUN = r"\b(?:an? )?(?:sub)?clusters?\b"
_EXPONENT = r"\b\d(?:\.\d+)?e\+\d\d\b"


def on_screen(message: str, design: Design, hypothesis: Hypothesis) -> str:
    """Reword an error for a page. Whatever stands in curly quotes is the planner's, and stays."""
    words = _labels(message, design, hypothesis)
    nouns = nouns_for_labels(design) if design.is_clustered else {}

    def reworded(found: re.Match[str]) -> str:
        if found["exponent"]:
            return f"{float(found[0]):,.0f}"
        if found["noun"]:
            before, _, noun = found[0].rpartition(" ")
            own = nouns.get(noun, noun)
            return article(own) if before else own
        return words.get(found[0], found[0])

    parts = [_HER_TEXT, *map(re.escape, words), f"(?P<noun>{_NOUN})", f"(?P<exponent>{_EXPONENT})"]
    message = _FILE_EXAMPLE.sub(lambda found: found[1] or "", message)
    return without_keys(re.sub("|".join(parts), reworded, message))


def _labels(message: str, design: Design, hypothesis: Hypothesis) -> dict[str, str]:
    """Give the screen's words for each input that the message names, and for its choices."""
    named: list[Setting] = [
        part.setting(key)
        for part in (type(design), Hypothesis, Analysis)
        for key in part.model_fields
        if f"[{key}]" in message or f"set {key} = " in message
    ]
    labels = {each.named: set_apart(screen_label(each, design, hypothesis)) for each in named}
    labels |= {f"set {each.key} = ": f"set {labels[each.named]} to " for each in named}
    choices = (choice for each in named for choice in (each.display.choices or {}).items())
    return labels | {f'"{value}"': f"“{label}”" for value, label in choices}
