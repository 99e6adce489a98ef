"""Share links: the whole scenario and the view, packed into the address itself.

A token is "1." and then compressed JSON in URL-safe base 64. The number is the link's format.
"""

import base64
import json
import zlib
from functools import lru_cache

from cohortpower import Scenario, ScenarioError
from cohortpower.scenario import scenario_from_dict, scenario_to_dict
from cohortpower.scenario.storage import MAX_FILE_BYTES
from cohortpower_app.in_view import View
from cohortpower_app.workspace import check, view_from

PARAMETER = "s"
MAX_LINK = 7500
"""Characters. Common web servers and proxies refuse an address longer than 8,000."""
IN_TAB = "tab"
"""In place of a token: the scenario is too large for an address, and is in the tab's storage."""
TOO_LARGE = "That scenario was too large for a link. Ask for its file instead."
_FORMAT = "1"
_DAMAGED = "This link is damaged, perhaps cut short in an email. Ask for it again, or for the file."
_OVERSIZED = "This link holds more than a scenario link can. Ask for the scenario file instead."


@lru_cache(maxsize=16)
def encode(scenario: Scenario, view: View) -> str:
    content = {
        "scenario": scenario_to_dict(scenario),
        "view": view.model_dump(mode="json", exclude_none=True),
    }
    packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode(), 6)
    return f"{_FORMAT}.{base64.urlsafe_b64encode(packed).decode().rstrip('=')}"


def decode(token: str, limit: int = MAX_LINK) -> tuple[Scenario, View]:
    """Raises ScenarioError, with a message for the visitor."""
    if len(token) > limit:
        raise ScenarioError(_OVERSIZED)
    version, _, body = token.strip().partition(".")
    if version != _FORMAT and version.isdecimal() and len(version) < 4 and body:
        raise ScenarioError(
            "This link was made by a newer cohortpower. Update it to open the link."
        )
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.urlsafe_b64decode(body + "=="), MAX_FILE_BYTES)
        if unpacker.unconsumed_tail:
            raise ScenarioError(_OVERSIZED)
        if version != _FORMAT or not unpacker.eof:
            raise ScenarioError(_DAMAGED)
        content = json.loads(text)
        tables, viewed = content["scenario"], content["view"]
    except (ValueError, zlib.error, KeyError, TypeError, RecursionError):
        raise ScenarioError(_DAMAGED) from None
    scenario = scenario_from_dict(tables)
    check(scenario)
    return scenario, view_from(viewed)
