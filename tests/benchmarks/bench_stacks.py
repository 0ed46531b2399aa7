"""A chain of 5,000 dimensions in one formula, through the whole command, beside Python reading the same file."""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tests.benchmarks.measuring import Row, run_python

COUNT = 5000
TARGET = 5.0
READ = "import sys, tomllib, numpy; tomllib.load(open(sys.argv[1], 'rb'))"
# Each term, and its slope at the nominal of 10.
CHAINS = {"linear": ("x{k}", 1.0), "curved": ("sqrt(x{k}^2 + 44)", 10 / 12)}


def write_chain(path, term):
    dimensions = "".join(f"x{k} = {{ nominal = 10, plus_minus = 0.03 }}\n" for k in range(COUNT))
    formula = "".join(f" {'+-'[k % 2]} {term.format(k=k)}" for k in range(COUNT))
    path.write_text(
        f'format = 1\nname = "Chain"\n[dimensions]\n{dimensions}[characteristics.y]\nformula = "{formula}"\n'
    )


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, (term, slope) in CHAINS.items():
            path = Path(folder, f"{name}.toml")
            write_chain(path, term)
            reading, _ = run_python("-c", READ, path, repeats=3)
            for method, half in (("rss", 0.03 * slope * math.sqrt(COUNT)), ("worst-case", 0.03 * slope * COUNT)):
                command = ["-m", "sova", "analyze", path, "--method", method, "--json"]
                printed = subprocess.run([sys.executable, *command], capture_output=True, check=True).stdout
                right = math.isclose(json.loads(printed)["characteristics"]["y"]["high"], half, rel_tol=1e-9)
                seconds, megabytes = run_python(*command, repeats=2)
                yield Row(
                    f"`analyze --method {method}`, a {name} chain of {COUNT:,} dimensions",
                    f"{seconds:.2f} s, {megabytes:.0f} MB",
                    f"{reading:.2f} s to start Python with NumPy and parse the file",
                    f"{seconds / reading:.1f}×",
                    f"under {TARGET:g} s, and the closed form's band",
                    right and seconds < TARGET,
                )
