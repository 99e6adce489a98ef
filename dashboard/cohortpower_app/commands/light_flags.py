"""Flags that `dashboard` shares with the other commands. Adding one does not load the engine."""

import argparse
from pathlib import Path


def add_hypotheses(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hypotheses",
        type=Path,
        metavar="FILE",
        help="a table (CSV, Excel and so on) whose rows replace the scenario's hypotheses",
    )
