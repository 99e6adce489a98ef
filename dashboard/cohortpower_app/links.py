"""Share links: the whole scenario and the view, packed into the address itself.

A token is "1." and then compressed JSON in URL-safe base 64. The number is the link's format. The
address bar's token may also hold a "draft": what was typed for types that are not now chosen.
"""

import base64
import json
import zlib
from contextlib import suppress
from functools import lru_cache
from typing import Any

from cohortpower import Scenario, ScenarioError
from cohortpower.restating.stored_draft import draft_from_dict, draft_to_dict
from cohortpower.scenario import scenario_from_dict, scenario_to_dict
from cohortpower.scenario.storage import MAX_FILE_BYTES
from cohortpower_app.in_view import View
from cohortpower_app.workspace import Workspace, check, view_from

PARAMETER = "s"
MAX_LINK = 7500
"""Characters. Common web servers and proxies refuse an address longer than 8,000."""
IN_TAB = "tab"
"""This stands in place of a token when the scenario is too large for an address, and is kept in the
tab's storage."""
TOO_LARGE = "That scenario was too large for a link. Ask for its file instead."
_FORMAT = "1"
_DAMAGED = "This link is damaged, perhaps cut short in an email. Ask for it again, or for the file."
_OVERSIZED = "This link holds more than a scenario link can. Ask for the scenario file instead."


@lru_cache(maxsize=16)
def encode(scenario: Scenario, view: View) -> str:
    return _packed(scenario, view)


def address_token(workspace: Workspace) -> str:
    """Pack the draft too, so that a reload loses nothing that she typed, if it fits an address."""
    scenario, view = workspace.scenario, workspace.view
    if draft := draft_to_dict(workspace.draft):
        whole = _packed(scenario, view, draft=draft)
        if len(whole) <= MAX_LINK or len(encode(scenario, view)) > MAX_LINK:
            return whole
    return encode(scenario, view)


def _packed(scenario: Scenario, view: View, **more: object) -> str:
    content = {
        "scenario": scenario_to_dict(scenario),
        "view": view.model_dump(mode="json", exclude_none=True),
        **more,
    }
    packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode(), 6)
    return f"{_FORMAT}.{base64.urlsafe_b64encode(packed).decode().rstrip('=')}"


def decode(token: str, limit: int = MAX_LINK) -> tuple[Scenario, View]:
    """Unpack a link's scenario and view. Raises ScenarioError, with a message for the visitor."""
    scenario, view, _ = _unpacked(token, limit)
    return scenario, view


def workspace_from(token: str, limit: int = MAX_LINK) -> Workspace:
    """Open a link as a workspace, without its draft if that cannot be read. Raises
    ScenarioError."""
    scenario, view, draft = _unpacked(token, limit)
    with suppress(ScenarioError):
        return Workspace(scenario, view, draft_from_dict(scenario, draft) if draft else None)
    return Workspace(scenario, view)


def _unpacked(token: str, limit: int) -> tuple[Scenario, View, Any]:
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
    return scenario, view_from(viewed), content.get("draft")
