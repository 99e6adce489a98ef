"""`examples/nginx.conf`, with only its port and folders changed, in front of the dashboard."""

import base64
import http.client
import os
import random
import shutil
import ssl
import subprocess
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from cohortpower_app import links
from cohortpower_app.workspace import View
from tests.browser.driver import (
    click,
    dashboard_command,
    free_port,
    serve,
    settle,
    type_value,
    visit,
)
from tests.browser.scenarios import TRIAL, link, typed

EXAMPLE = Path(__file__).parents[2] / "examples/nginx.conf"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
LOGIN = {"username": "ana", "password": "only for this test"}
UPGRADE = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = base64.b64encode(bytes(16)).decode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not NGINX or not shutil.which("openssl"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx or openssl is not installed")
    folder = tmp_path_factory.mktemp("nginx")
    certify = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=power.example.org"
    files = ["-keyout", "cohortpower.key", "-out", "cohortpower.crt"]
    subprocess.run([*certify.split(), *files], cwd=folder, check=True, capture_output=True)
    hashed = subprocess.check_output(["openssl", "passwd", "-apr1", LOGIN["password"]], text=True)
    (folder / "cohortpower.passwords").write_text(f"{LOGIN['username']}:{hashed}")
    return folder


@pytest.fixture(scope="module")
def proxy(folder):
    """The port that nginx listens on."""
    inner, outer = free_port(), free_port()
    site = EXAMPLE.read_text()
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{outer}",
        "127.0.0.1:8501": f"127.0.0.1:{inner}",
        "/etc/nginx": str(folder),
        "/var/log/nginx": str(folder),
    }.items():
        assert old in site
        site = site.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = " ".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log {folder}/errors warn;\n"
        f"events {{}} http {{ {temporary}\n{site} }}"
    )
    with (
        serve(dashboard_command(inner, "--base-path", "/cohortpower"), inner),
        serve([NGINX, "-e", str(folder / "errors"), "-c", str(folder / "nginx.conf")], outer),
    ):
        yield outer


def status(folder, port, path, password=None, **headers):
    """As a browser on another computer would ask: Streamlit trusts any page from 127.0.0.1."""
    host = f"power.example.org:{port}"
    headers = {"Host": host, "Origin": f"https://{host}"} | headers
    if password:
        pair = f"{LOGIN['username']}:{password}".encode()
        headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
    trust = ssl.create_default_context(cafile=folder / "cohortpower.crt")
    trust.check_hostname = False
    with closing(http.client.HTTPSConnection("127.0.0.1", port, context=trust)) as connection:
        connection.request("GET", f"/cohortpower/{path}", headers=headers)
        return connection.getresponse().status


@pytest.mark.parametrize(
    ("path", "headers", "allowed"),
    [("", {}, 200), ("budget", {}, 200), ("_stcore/stream", UPGRADE, 101)],
)
def test_no_page_or_websocket_without_the_password(folder, proxy, path, headers, allowed):
    tried = [status(folder, proxy, path, p, **headers) for p in (None, "wrong", LOGIN["password"])]
    assert tried == [401, 401, allowed]


@pytest.mark.slow
def test_the_longest_link_and_a_50_mb_upload_pass(visitor, folder, proxy):
    letters = base64.b64encode(random.Random(0).randbytes(9000)).decode()
    scenarios = (
        TRIAL.updated(report=TRIAL.report.updated(notes=letters[:n])) for n in range(9000, 0, -50)
    )
    longest = next(s for s in scenarios if len(links.encode(s, View())) < links.MAX_LINK - 20)
    address = f"https://127.0.0.1:{proxy}/cohortpower"
    page = visitor(ignore_https_errors=True, http_credentials=LOGIN)
    visit(page, link(address, longest).replace("/?", "?"))
    page.wait_for_selector(".js-plotly-plot .scatterlayer .trace", state="attached")
    type_value(page, "design-clusters", 48)
    click(page, "Link")
    shared = page.get_by_test_id("stPopoverBody").locator("code").inner_text()
    assert shared.startswith(address)
    assert len(shared) > 7400

    visit(page, f"{address}/design-effects?{urlsplit(shared).query}")
    assert typed(page, "design-clusters") == "48"
    visit(page, f"{address}/pilot-data?{urlsplit(shared).query}")
    rows = (f"{n % 20},{int(n * n % 7 < 2)},{n % 3 // 2},{'x' * 25_000}\n" for n in range(2000))
    (file := folder / "pilot.csv").write_text("clinic,outcome,exposed,remark\n" + "".join(rows))
    assert file.stat().st_size > 50e6
    page.locator("[class*='st-key-pilot-upload'] input[type=file]").set_input_files(file)
    expect(page.get_by_test_id("stMain")).to_contain_text("2,000")
    settle(page)
    file.unlink()
    assert "temporary file" not in (folder / "errors").read_text()
    assert "?" not in (folder / "cohortpower.log").read_text()
