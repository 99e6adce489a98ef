"""Run the tests with the lowest declared versions: `python scripts/lowest_versions.py [TESTS]`."""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main(tests: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lowest = [re.sub(r">=([\d.]+).*", r"==\1", each) for each in project["dependencies"]]
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder)
        python = str(Path(folder, "bin/python"))
        pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet"]
        subprocess.check_call([*pip, "--only-binary=:all:", "--editable", f"{ROOT}[test]", *lowest])
        parallel = ["--numprocesses=auto", "--dist=loadgroup", "--quiet"]
        return subprocess.call([python, "-m", "pytest", *parallel, *tests], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
