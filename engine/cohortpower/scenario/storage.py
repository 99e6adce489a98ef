"""Scenario files: TOML in and out."""

import re
import tomllib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from cohortpower.errors import ScenarioError
from cohortpower.files import decode_text, write_atomically
from cohortpower.scenario.hypotheses import MARGIN_KEYS, Hypothesis
from cohortpower.scenario.messages import validated
from cohortpower.scenario.model import FORMAT, Scenario
from cohortpower.scenario.slips import mended_line

MAX_FILE_BYTES = 10_000_000


def load_scenario(path: str | PathLike[str], *, margin: float | None = None) -> Scenario:
    """Read a scenario file.

    Parameters
    ----------
    path : of a TOML file, in any usual encoding.
    margin : if given, it becomes every hypothesis's margin of error, so none needs an effect.

    Returns
    -------
    The Scenario. ScenarioError names any fault and its remedy.

    >>> import cohortpower, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cohortpower.save_scenario(cohortpower.trial_scenario(), f"{folder}/trial.toml")
    ...     cohortpower.load_scenario(f"{folder}/trial.toml").designs[0].clusters
    24
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(
            f"Cannot open {path}: {error.strerror}. Check the file's name."
        ) from None
    return parse_scenario(content, margin=margin)


def parse_scenario(
    content: str | bytes, *, margin: float | None = None, hypotheses: Sequence[Hypothesis] = ()
) -> Scenario:
    r"""Read a scenario from text.

    Parameters
    ----------
    content : TOML text, or a file's bytes in any usual encoding.
    margin : if given, it becomes every hypothesis's margin of error, so none needs an effect.
    hypotheses : if given, they stand in place of the text's own, which may then be left out.

    Returns
    -------
    The Scenario. ScenarioError names any fault and its remedy.

    >>> lines = [
    ...     'designs = [{ name = "Survey", kind = "people", people = 900 }]',
    ...     'hypotheses = [{ name = "Asthma", outcome_prevalence = 0.1, margin_of_error = 0.02 }]',
    ... ]
    >>> parse_scenario("\n".join(lines)).designs[0].people
    900
    """
    if len(content) > MAX_FILE_BYTES:
        raise ScenarioError(
            f"The file is larger than {MAX_FILE_BYTES // 10**6} MB, the limit for a scenario. "
            "Check that it is the right file."
        )
    text = decode_text(content.encode(errors="replace") if isinstance(content, str) else content)
    if text is None:
        raise ScenarioError(
            "The file is not text in a usual encoding. Open a .toml scenario, saved as UTF-8."
        )
    try:
        data = tomllib.loads(text.replace("\u00a0=", " =").replace("=\u00a0", "= "))
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        number = int(at[1]) if at else text.count("\n") + 1
        if mended := mended_line(text.split("\n")[number - 1]):
            raise ScenarioError(
                f"Line {number} has a number that TOML cannot read. Write it as “{mended}”."
            ) from None
        raise ScenarioError(
            f"The file is not valid TOML: {error}. Write each line as key = value, with text in "
            'straight "quotes" and numbers like 0.05 or 100000.'
        ) from None
    if hypotheses:
        data["hypotheses"] = [each.given() for each in hypotheses]
    if margin is not None and isinstance(listed := data.get("hypotheses"), list):
        for keys in (each for each in listed if isinstance(each, dict)):
            for other in MARGIN_KEYS:
                keys.pop(other, None)
            keys.update(margin_of_error=margin, question="size")
    return scenario_from_dict(data)


def scenario_from_dict(data: Any) -> Scenario:
    """Validate a scenario from the tables of its file."""
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise ScenarioError(
            f"The scenario has format = {version}, and this version of cohortpower reads up to "
            f"format {FORMAT}. Update cohortpower to open it."
        )
    return validated(Scenario, data)


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Return the tables of a scenario's file, with the keys that `save_scenario` writes."""
    return scenario.model_dump(mode="json", exclude_none=True)


def scenario_to_toml(scenario: Scenario) -> str:
    """Return the text of a scenario's file."""
    return tomli_w.dumps(scenario_to_dict(scenario))


def save_scenario(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario file, whole or not at all.

    Defaults are written out, except that a key such as `dispersion` is written only if it was
    typed. Where such a key is left out, a finding can offer its usual value.

    Parameters
    ----------
    scenario : the Scenario.
    path : of the file, which is replaced if it exists.

    Returns
    -------
    None.

    >>> import cohortpower, tempfile
    >>> trial = cohortpower.trial_scenario()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_scenario(trial, f"{folder}/trial.toml")
    ...     load_scenario(f"{folder}/trial.toml") == trial
    True
    """
    write_atomically(Path(path), scenario_to_toml(scenario).encode())
