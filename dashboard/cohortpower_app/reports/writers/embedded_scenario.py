"""The scenario inside a report. These three carriers are a stored format, kept for good.

- PDF: the scenario file, attached as `scenario.toml`.
- HTML: the packed file, in `<meta name="cohortpower-scenario">`.
- Word, PowerPoint and Excel: the packed file, cut into the custom document properties
  `cohortpower-scenario-1`, `-2` and so on. Office programs keep these when they save again.

Packed means compressed with zlib, then written in base 64. The file's second line may be a comment,
`# view: `, with the JSON of what the report is about.
"""

import base64
import io
import json
import re
import zipfile
import zlib
from collections.abc import Sequence
from itertools import count, takewhile
from xml.etree import ElementTree

from cohortpower import Hypothesis, Scenario, ScenarioError, __version__, parse_scenario
from cohortpower.scenario import scenario_to_toml
from cohortpower.scenario.storage import MAX_FILE_BYTES
from cohortpower_app.in_view import View
from cohortpower_app.workspace import view_from

ATTACHMENT = "scenario.toml"
NAME = "cohortpower-scenario"
PROPERTIES_PART = "docProps/custom.xml"

_PROPERTY_LENGTH = 250  # Office cuts a property at 255 characters
_META = re.compile(rb"<meta\s[^<>]*>", re.IGNORECASE)
_CONTENT = re.compile(rb"""content=["']([^"']*)["']""", re.IGNORECASE)
_HTML = re.compile(rb"\s*<(!doctype|html|head|\?xml|!--)", re.IGNORECASE)
_VIEW = re.compile(rb"#[^\n]*\n# view: ([^\n]*)")
_LEGACY_OFFICE = b"\xd0\xcf\x11\xe0"

_ABSENT = (
    "This file carries no cohortpower scenario; printing or converting a report removes it. Open "
    "the report as cohortpower wrote it, or the scenario file (.toml)."
)
_DAMAGED = "This report is damaged, so its scenario cannot be read. Ask for the file again."
_OVERSIZED = "This file unpacks to more than a scenario can hold. Check that it is the right file."


def scenario_file(scenario: Scenario, view: View | None = None) -> str:
    seen = view.model_dump(mode="json", exclude_none=True) if view else None
    about = f"# view: {json.dumps(seen)}\n" if seen else ""
    return f"# cohortpower {__version__}\n{about}{scenario_to_toml(scenario)}"


def packed(scenario: Scenario, view: View | None = None) -> str:
    return base64.b64encode(zlib.compress(scenario_file(scenario, view).encode())).decode()


def properties(scenario: Scenario, view: View | None = None) -> dict[str, str]:
    """The custom document properties of an Office file."""
    text = packed(scenario, view)
    pieces = (text[at : at + _PROPERTY_LENGTH] for at in range(0, len(text), _PROPERTY_LENGTH))
    return {
        "cohortpower-version": __version__,
        "cohortpower-seed": str(scenario.simulation.seed),
        **{f"{NAME}-{number}": piece for number, piece in enumerate(pieces, start=1)},
    }


def open_scenario(content: bytes, margin: float | None = None) -> Scenario:
    """The scenario of a report in any format, or of a scenario file. Raises ScenarioError."""
    return open_with_view(content, margin)[0]


def open_with_view(
    content: bytes, margin: float | None = None, hypotheses: Sequence[Hypothesis] = ()
) -> tuple[Scenario, View]:
    """Open a report with what it is about, or a scenario file. Raises ScenarioError.

    A scenario file is read with this `margin` and these `hypotheses`; see `parse_scenario`.
    """
    if (carried := _carried_file(content)) is None:
        return parse_scenario(content, margin=margin, hypotheses=hypotheses), View()
    scenario, line = parse_scenario(carried), _VIEW.match(carried)
    try:
        return scenario, view_from(json.loads(line[1])) if line else View()
    except (ValueError, RecursionError, ScenarioError):
        raise ScenarioError(_DAMAGED) from None


def _carried_file(content: bytes) -> bytes | None:
    """The scenario file inside a report, or None if this is no report."""
    if content.startswith(b"%PDF-"):
        return _from_pdf(content)
    if content.startswith(b"PK\x03\x04"):
        return _unpacked(_from_office(content))
    if content.startswith(_LEGACY_OFFICE):
        raise ScenarioError(
            "This Office file has a password or an old format. Save it as .docx, .pptx or .xlsx "
            "without a password, and open that."
        )
    page = _as_html(content)
    return _unpacked(_from_html(page)) if page else None


def _unpacked(text: str) -> bytes:
    if not text:
        raise ScenarioError(_ABSENT)
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text), MAX_FILE_BYTES)
    except (ValueError, zlib.error):
        raise ScenarioError(_DAMAGED) from None
    if not unpacker.eof:
        raise ScenarioError(_OVERSIZED if len(content) == MAX_FILE_BYTES else _DAMAGED)
    return content


def _as_html(content: bytes) -> bytes | None:
    """The page in an encoding that contains ASCII, or None if it is not a page."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(b"\xef\xbb\xbf")
    return content if _HTML.match(content) else None


def _from_html(page: bytes) -> str:
    for tag in _META.finditer(page):
        if NAME.encode() in tag[0] and (found := _CONTENT.search(tag[0])):
            return found[1].decode("latin-1")
    return ""


def _from_office(content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if PROPERTIES_PART not in archive.namelist():
                return ""
            # Other methods are not Office's, and zipfile cannot bound what they unpack to.
            method = archive.getinfo(PROPERTIES_PART).compress_type
            if method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ScenarioError(_DAMAGED)
            with archive.open(PROPERTIES_PART) as part:
                xml = part.read(MAX_FILE_BYTES + 1)
        if len(xml) > MAX_FILE_BYTES:
            raise ScenarioError(_OVERSIZED)
        text = xml.decode("utf-8-sig")
        if "<!DOCTYPE" in text:  # only there can entities be declared
            raise ScenarioError(_DAMAGED)
        root = ElementTree.fromstring(text)
    except (
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        EOFError,
        RuntimeError,
        ValueError,
    ):
        raise ScenarioError(_DAMAGED) from None
    values = {each.get("name"): "".join(each.itertext()).strip() for each in root}
    return "".join(takewhile(bool, (values.get(f"{NAME}-{number}", "") for number in count(1))))


def _from_pdf(content: bytes) -> bytes:
    from pypdf import PdfReader  # slow to load, and every page imports this module

    try:
        attached = PdfReader(io.BytesIO(content)).attachment_list
        found = next((each.content for each in attached if each.name == ATTACHMENT), None)
    except Exception:  # pypdf meets a damaged file with errors of any kind
        raise ScenarioError(_DAMAGED) from None
    if found is None:
        raise ScenarioError(_ABSENT)
    if not found:
        raise ScenarioError(_DAMAGED)
    return found
