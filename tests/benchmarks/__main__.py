"""`python -m tests.benchmarks [AREA ...]` prints each target beside its peer or baseline, as a Markdown table."""

import compileall
import sys
from importlib import import_module
from pathlib import Path

import sova

if __name__ == "__main__":
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"expected areas among {', '.join(known)}")
    compileall.compile_dir(Path(sova.__file__).parent, quiet=1)  # as installing does
    print("| What | sova | Peer or baseline | Ratio | Target | Met |\n" + "| --- " * 6 + "|")
    for area in sys.argv[1:] or known:
        for row in import_module(f"tests.benchmarks.bench_{area}").run():
            print("| " + " | ".join([*row[:-1], "yes" if row.met else "**no**"]) + " |", flush=True)
