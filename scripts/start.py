"""Set cohortpower up in .venv, if need be, and run it. It needs nothing but Python and pip.

python scripts/start.py              open the dashboard
python scripts/start.py test [...]   run the tests
python scripts/start.py run FILE     or any other cohortpower command
"""

import hashlib
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
UNPINNED = (
    "Note: the tested versions of the libraries could not be installed for Python "
    f"{sys.version_info[0]}.{sys.version_info[1]}, so the newest that fit are being tried. "
    "With another NumPy, a seed's figures may differ within their simulation error."
)
ON_ARM = (
    "The libraries could not be installed: pyarrow has no build for the ARM64 Python on Windows. "
    'Install the x64 Python, which python.org calls "Windows installer (64-bit)" and which runs on '
    "this computer too. Then delete the folder .venv, and run this again with that Python."
)


def install(extra: str) -> None:
    """Install the tested versions, unless that was done since the requirements last changed."""
    constraints = ROOT / "constraints.txt"
    wanted = (ROOT / "pyproject.toml").read_bytes() + constraints.read_bytes() + bytes(ROOT)
    stamp = HOME / f"installed-{extra}-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if stamp.exists():
        return
    print("Installing into .venv. The first time takes a few minutes.", file=sys.stderr)
    if not PYTHON.exists():
        # Some systems leave ensurepip out, so the pip that is at hand does the installing.
        venv.create(HOME, symlinks=os.name != "nt")
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    pip = [sys.executable, "-m", "pip", "--python", str(PYTHON), "install", "--quiet"]
    pip += ["--no-compile", "--editable", target]
    # Without --only-binary, pip would spend many minutes trying to compile a missing wheel.
    tested = [*pip, "--constraint", str(constraints), "--only-binary=:all:"]
    if subprocess.call(tested, stderr=subprocess.DEVNULL):
        if sysconfig.get_platform() == "win-arm64":  # this Python's build, and not the processor
            sys.exit(ON_ARM)
        print(UNPINNED, file=sys.stderr)
        if subprocess.call([*pip, "--prefer-binary"]):
            sys.exit(
                "The installation failed. It needs pip 22.3 or later and access to its packages. "
                "If this Python is very new, use the release before it."
            )
    # Where Python may not keep bytecode, each start would compile everything anew. pip would use
    # one core for this, include the libraries' own tests, and leave out an editable copy.
    compiling = [str(PYTHON), "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]"]
    folders = [".venv", "engine", "dashboard"]
    subprocess.call([*compiling, *folders], cwd=ROOT, stderr=subprocess.DEVNULL)
    stamp.touch()


def main(words: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit("cohortpower needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install("dev")
        parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadgroup"]
        return subprocess.call([str(PYTHON), "-m", "pytest", *parallel, *words[1:]], cwd=ROOT)
    install("")
    command = [str(PYTHON), "-m", "cohortpower_app", *words]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
