"""`cohortpower dashboard`.

The engine takes as long to import as the browser takes to load Streamlit's scripts. So the server
starts without it, and it is imported meanwhile: nothing at the top of this file may import it.
"""

import argparse
import ctypes
import errno
import gc
import os
import re
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from cohortpower_app.commands.light_flags import add_hypotheses
from cohortpower_app.locations import APP

_PORTS = range(8501, 8601)
_M_ARENA_MAX = -8
_SWITCH_SECONDS = 0.0002
_PLAIN_PATH = re.compile(r"[\w~./@-]*")
_SOCKET_PROBLEMS = {  # each by this system's number, and by that of Windows's sockets
    (errno.EADDRINUSE, 10048): "the port is already in use",
    (errno.EACCES, 10013): "the system reserves that port",
    (errno.EADDRNOTAVAIL, 10049): "this computer does not have that address",
}


def register(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", metavar="SCENARIO", help="a scenario file, report or link to open"
    )
    add_hypotheses(parser)
    parser.add_argument("--port", type=int, metavar="N", help="default: the first free from 8501")
    parser.add_argument(
        "--host", default="127.0.0.1", metavar="H", help="default: this computer only"
    )
    parser.add_argument(
        "--base-path",
        default=os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", ""),
        metavar="PATH",
        help="serve below the root, as behind a proxy: /cohortpower",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.scenario:
        _open_with(arguments.scenario, arguments.hypotheses)
    elif arguments.hypotheses:
        _refuse("--hypotheses needs a scenario for their designs. Name its file first.")
    host, base = arguments.host, arguments.base_path.strip("/")
    if not _PLAIN_PATH.fullmatch(base):
        _refuse(f"--base-path is “{arguments.base_path}”. Give only the path, as in /cohortpower.")
    port = _free_port(host, arguments.port)
    local = "127.0.0.1" if host in ("0.0.0.0", "::") else host
    address = f"http://{f'[{local}]' if ':' in local else local}:{port}"
    address += f"/{base}/" if base else ""
    _share_freed_memory()
    print("Starting the dashboard…", flush=True)

    def once_serving() -> None:
        _wait_for(local, port)
        print(f"cohortpower is at {address} (Ctrl+C stops it)", flush=True)
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        _load_first_page()

    threading.Thread(target=once_serving, daemon=True).start()
    from streamlit import net_util
    from streamlit.web import cli

    # To judge a visitor from an unfamiliar origin, Streamlit would ask an outside service for this
    # machine's public address.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    flags = [
        f"--server.address={host}",
        f"--server.port={port}",
        f"--server.baseUrlPath={base}",
        f"--browser.serverAddress={local}",
    ]
    cli.main(["run", str(APP), *flags], prog_name="streamlit")


def _share_freed_memory() -> None:
    """glibc keeps what each thread frees for that thread, so every visitor would add to the
    peak."""
    with suppress(AttributeError, OSError, TypeError):  # another system
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _refuse(message: str) -> NoReturn:
    from cohortpower.errors import ExecutionError

    raise ExecutionError(message)


def _open_with(source: str, hypotheses: Path | None) -> None:
    from cohortpower_app import state
    from cohortpower_app.commands import sources
    from cohortpower_app.workspace import check

    scenario, view = sources.load(sources.parse(source), hypotheses=hypotheses)
    check(scenario)
    state.open_with(scenario, view)


def _free_port(host: str, wanted: int | None) -> int:
    if wanted is not None and not 1 <= wanted <= 65535:
        _refuse(f"--port is {wanted}. Use a number from 1 to 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:  # apart from listening, since on macOS a failed look-up has another error's number
        socket.getaddrinfo(host or None, 0, family)
    except (OSError, UnicodeError):
        _refuse(f"Cannot listen on {host}: no such host. Try another --host.")
    for port in _PORTS if wanted is None else [wanted]:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            known = (words for codes, words in _SOCKET_PROBLEMS.items() if error.errno in codes)
            problem = next(known, str(error.strerror).partition(" (while")[0].rstrip("."))
        else:
            return port
    _refuse(f"Cannot listen on {host}:{port}: {problem}. Try another --port or --host.")


def _wait_for(host: str, port: int) -> None:
    """Return when the server answers, however slow the machine. If it fails, the process ends."""
    while True:
        try:
            socket.create_connection((host, port), timeout=1).close()
            return
        except OSError:
            time.sleep(0.05)


def _load_first_page() -> None:
    # The server waits for the interpreter many times a request, each time for up to this interval.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        engine = import_module("cohortpower")
        import_module("cohortpower_app.panels.plan.power_panel")
        engine.sampling.draw_samples(engine.ncs_scenario().study())
        gc.freeze()  # a search of all that is imported for garbage would stall a slider's move
    finally:
        sys.setswitchinterval(usual)
