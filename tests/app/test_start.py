"""`scripts/start.py`, with pip replaced by a stand-in."""

import pytest

from scripts import start


@pytest.fixture
def install(tmp_path, monkeypatch):
    def call(*outcomes):
        commands, codes = [], iter(outcomes)
        monkeypatch.setattr(start, "HOME", tmp_path)
        monkeypatch.setattr(start, "PYTHON", tmp_path)
        monkeypatch.setattr(
            start.subprocess,
            "call",
            lambda words, **_: "pip" in words and (commands.append(words) or next(codes)),
        )
        start.install("")
        return ["--constraint" in words for words in commands]

    return call


def test_the_tested_versions_come_first(install, capsys):
    assert install(0) == [True]
    assert "Note" not in capsys.readouterr().err


def test_without_their_wheels_the_newest_are_installed_once_with_a_note(install, capsys):
    assert install(1, 0) == [True, False]
    assert "the tested versions of the libraries could not be" in capsys.readouterr().err
    assert install() == []


def test_a_failed_installation_is_tried_again(install):
    with pytest.raises(SystemExit, match="The installation failed"):
        install(1, 1)
    assert install(0) == [True]


def test_windows_on_arm_is_sent_to_the_x64_python_before_anything_is_compiled(install, monkeypatch):
    monkeypatch.setattr(start.sysconfig, "get_platform", lambda: "win-arm64")
    with pytest.raises(SystemExit, match=r"Install the x64 Python.*delete the folder \.venv"):
        install(1)
