"""Print every ratio as a Markdown table: `python -m benchmarks [--once] [GROUP ...]`."""

import os
import platform
import sys
from importlib import import_module

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # "per core" must hold for the peers too

GROUPS = (
    "simulation",
    "models",
    "levels",
    "visits",
    "parts",
    "arms",
    "intervals",
    "inference",
    "decisions",
    "slowest",
    "further",
    "earlier",
    "safety",
    "planning",
    "boosts",
    "tables",
    "pilot",
    "reports",
    "timeline",
    "reproduce",
    "dashboard",
    "team",
    "endurance",
    "memory",
)


def main() -> int:
    groups = [word for word in sys.argv[1:] if word != "--once"] or GROUPS
    if unknown := set(groups) - set(GROUPS):
        print(f"No group {', '.join(unknown)}. Use: {', '.join(GROUPS)}.", file=sys.stderr)
        return 2
    if "--once" in sys.argv:  # each whole command is then timed once, and not as a median
        import_module("benchmarks.measure").MOST_COMMAND_REPEATS = 0
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Against | Measured | Target | Met | Detail |\n|---|---|---|---|---|---|")
    missed = 0
    for group in groups:
        for ratio in import_module(f"benchmarks.{group}").measure():
            value = f"{ratio.value:,.0f}" if ratio.value >= 100 else f"{ratio.value:.2f}"
            target = met = ""
            if limit := ratio.at_least or ratio.at_most:
                target = f"{'≥' if ratio.at_least else '≤'} {limit:,g}×"
                met = "yes" if ratio.met else "**no**"
            cells = (ratio.work, ratio.against, f"{value}×", target, met, ratio.detail)
            print(f"| {' | '.join(cells)} |", flush=True)
            missed += not ratio.met
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
