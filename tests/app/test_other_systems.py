"""What Windows, macOS, network drives and slow machines do, each played by a stand-in."""

import errno
import io
import os
import socket
import sys
import threading
import zoneinfo
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cohortpower import read_table
from cohortpower.errors import ExecutionError
from cohortpower.files import same_file
from cohortpower_app.cli import main
from cohortpower_app.commands import dashboard, terminal


def test_files_that_all_have_inode_0_are_told_apart_by_their_paths(tmp_path, monkeypatch):
    scenario, output, real = tmp_path / "study.toml", tmp_path / "out.txt", Path.stat
    scenario.touch()
    output.touch()
    (tmp_path / "folder").mkdir()

    def on_a_network_drive(path, **options):
        mode, _, *rest = real(path, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(Path, "stat", on_a_network_drive)
    assert not same_file(scenario, output)
    assert same_file(scenario, tmp_path / "folder" / ".." / "study.toml")


@pytest.mark.parametrize("piped", [True, False])
def test_an_invalid_argument_is_a_reader_that_left_only_on_a_pipe(piped, tmp_path, monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading), os.fdopen(writing, "w") as pipe, (tmp_path / "a").open("w") as file:
        stream = Mock(fileno=(pipe if piped else file).fileno)
        stream.write.side_effect = OSError(errno.EINVAL, "Invalid argument")
        monkeypatch.setattr(sys, "stdout", stream)
        with nullcontext() if piped else pytest.raises(ExecutionError), terminal.guarded():
            sys.stdout.write("results")
    assert stream.write.called


@pytest.mark.parametrize(
    ("call", "error", "said"),
    [
        ("create_server", OSError(10048, "Only one usage"), "the port is already in use"),
        ("create_server", OSError(10013, "An attempt was made"), "reserves that port"),
        ("create_server", OSError(10049, "Not valid"), "does not have that address"),
        ("create_server", OSError(10050, "A dead network. (while binding)"), "dead network. Try"),
        ("getaddrinfo", socket.gaierror(11001, "getaddrinfo failed"), "no such host"),
        ("getaddrinfo", socket.gaierror(8, "nodename nor servname provided"), "no such host"),
    ],
)
def test_socket_errors_of_windows_and_macos_get_their_words(call, error, said, monkeypatch, capsys):
    monkeypatch.setattr(socket, call, Mock(side_effect=error))
    assert main(["dashboard", "--no-browser"]) == 2
    assert said in capsys.readouterr().err


def test_the_address_is_printed_only_when_the_server_answers(monkeypatch, capsys):
    refusals, before, loaded = iter(range(3)), [], threading.Event()

    def connect(*_, **__):
        before.append(capsys.readouterr().out)
        if next(refusals, None) is not None:
            raise ConnectionRefusedError
        return Mock()

    monkeypatch.setattr(socket, "create_server", Mock())
    monkeypatch.setattr(socket, "create_connection", connect)
    monkeypatch.setattr(dashboard, "_share_freed_memory", Mock())
    monkeypatch.setattr(dashboard, "_load_first_page", loaded.set)
    monkeypatch.setattr("streamlit.web.cli.main", lambda *_, **__: loaded.wait(60))
    for lookup in ("get_external_ip", "get_internal_ip"):  # so that they are put back afterwards
        monkeypatch.setattr(f"streamlit.net_util.{lookup}", Mock())
    assert main(["dashboard", "--no-browser", "--port", "8765"]) == 0
    assert before == ["Starting the dashboard…\n", "", "", ""]
    assert "is at http://127.0.0.1:8765" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("zone", "time"),
    [
        ("Only/Python", "2019-03-01 00:00"),
        ("+02:00", "2019-03-01 01:00"),
        ("No/Such", "2019-02-28"),
    ],
)
def test_parquet_times_need_no_database_of_zones_in_arrow(zone, time, tmp_path):
    """Only/Python is a zone that Python knows and Arrow does not, as any is on Windows."""
    berlin = [Path(folder, "Europe/Berlin") for folder in zoneinfo.TZPATH]
    found = next(filter(Path.exists, berlin), None)
    (tmp_path / "Only").mkdir()
    (tmp_path / "Only/Python").write_bytes(
        (found or resources.files("tzdata") / "zoneinfo/Europe/Berlin").read_bytes()
    )
    seconds = [int(pd.Timestamp("2019-02-28 23:00").timestamp()), None, 2**40]
    times = pa.array(seconds[:2], pa.timestamp("s", zone))
    beyond = pa.array(seconds[1:], pa.timestamp("s", zone))
    pq.write_table(pa.table({"seen": times, "never": beyond}), saved := io.BytesIO())
    zoneinfo.reset_tzpath([tmp_path, *zoneinfo.TZPATH])
    try:
        seen = read_table(saved.getvalue()).cells_of("seen")
    finally:
        zoneinfo.reset_tzpath()
    assert (seen.iloc[0][: len(time)], pd.isna(seen.iloc[1])) == (time, True)
