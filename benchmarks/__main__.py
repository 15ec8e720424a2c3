"""Run the benchmarks named on the command line, or all of them."""

import sys
from importlib import import_module
from pathlib import Path


def main(wanted: list[str]) -> int:
    """Print every ratio; the exit status says whether all targets were met."""
    files = sorted(Path(__file__).parent.glob("bench_*.py"))
    topics = [file.stem.removeprefix("bench_") for file in files]
    if unknown := set(wanted) - set(topics):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(topics)}")
    missed = 0
    for topic in wanted or topics:
        print(f"\n{topic}", flush=True)
        for ratio in import_module(f"benchmarks.bench_{topic}").measure():
            target = ""
            if ratio.at_least is not None:
                target = f" (at least {ratio.at_least:g})"
            if ratio.at_most is not None:
                target = f" (at most {ratio.at_most:g})"
            verdict = "" if ratio.met else "  MISSED"
            print(f"  {ratio.name}: {ratio.value:.3g}{target}{verdict}")
            print(f"      {ratio.detail}", flush=True)
            missed += not ratio.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
