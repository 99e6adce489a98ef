"""This finds the pages, assets and methods, in a checkout or inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]

APP = _PACKAGE / "app.py"
PAGES = _ROOT / "pages"
ASSETS = _ROOT / "assets"
METHODS = [
    _ROOT / "docs" / "methods" / f"{topic}.md"
    for topic in ("sample", "model", "arms", "power", "tests", "answer")
]
