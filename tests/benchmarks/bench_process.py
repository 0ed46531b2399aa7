"""Reading, propagating and solving a process; and how quickly the command starts."""

import contextlib
import copy
import io
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomlkit

import sova
from tests.benchmarks.measuring import Row, best_seconds, run_python
from tests.parts import document_of
from tests.support import case, path_of

LONG_LINE = path_of("long-line")


def run():
    yield from _commands()
    yield _propagation()
    yield _exact_parts()
    yield _growth()


def _commands():
    bare = run_python("-c", "pass", repeats=7)[0]
    seconds = run_python("-m", "sova", "--help", repeats=7)[0]
    yield Row(
        "`sova --help`",
        f"{seconds:.2f} s",
        f"{bare:.2f} s, bare Python",
        f"{seconds / bare:.1f}×",
        "under 0.3 s",
        seconds < 0.3,
    )

    parse = f"import numpy, tomllib; tomllib.load(open({str(LONG_LINE)!r}, 'rb'))"
    baseline = run_python("-c", parse, repeats=7)[0]
    for flags in ([], ["--json"]):
        seconds, megabytes = run_python("-m", "sova", "analyze", LONG_LINE, *flags, repeats=7)
        yield Row(
            f"`{' '.join(['analyze', *flags])}`, long line",
            f"{seconds:.2f} s, {megabytes:.0f} MB",
            f"{baseline:.2f} s to import NumPy and parse the file",
            f"{seconds / baseline:.1f}×",
            "at most 6×, under 500 MB",
            seconds <= 6 * baseline and megabytes < 500,
        )

    baseline = run_python("-c", "import numpy, sympy", repeats=3)[0]
    seconds = run_python("-m", "sova", "sensitivity", path_of("block"), "--symbolic", repeats=3)[0]
    what, peer = "`sensitivity --symbolic`, block", f"{baseline:.2f} s to import SymPy"
    yield Row(what, f"{seconds:.2f} s", peer, f"{seconds / baseline:.1f}×", "under 2 s", seconds < 2)


def _propagation():
    """Both give every characteristic's variance. The textbook carries P(k) = A P A' + B Q B' in dense matrices."""
    model = case("long-line")
    space, variances = sova.StateSpace(model), model.sigmas**2
    ours = best_seconds(lambda: replace(model.engine).jacobian ** 2 @ variances)

    # Each dense step costs the same, and all of them would take many minutes.
    steps = len(space.stations)
    covariance, a, b = space.covariance(steps - 1), space.A(steps).toarray(), space.B(steps).toarray()
    own = np.flatnonzero(b.any(axis=0))
    start = time.perf_counter()
    covariance = a @ covariance @ a.T + (b[:, own] * variances[own]) @ b[:, own].T
    dense = (time.perf_counter() - start) * steps
    c = space.C()
    np.testing.assert_allclose(
        np.sum((c @ covariance) * c.toarray(), axis=1), model.sensitivity**2 @ variances, atol=1e-12
    )
    peer = f"{dense:.0f} s, dense recursion (one of its {steps} equal steps timed)"
    return Row(
        "Propagation, long line",
        f"{ours:.3f} s",
        peer,
        f"{dense / ours:,.0f}× faster",
        "100× faster",
        dense > 100 * ours,
    )


def _exact_parts(parts=200_000):
    """Each side draws its own errors, solves each part with finite motions and measures it."""
    model, random = case("three-station-block"), np.random.default_rng(0)

    def simulate():
        for _ in range(parts // 20_000):
            model.exact(model.errors_from_scores(random.standard_normal((20_000, len(model.sources)))))

    ours, what, target = parts / best_seconds(simulate), "Exact parts a second, three stations", "3×"
    try:
        from stackcore.stack import PStack
    except ImportError:
        return Row(what, f"{ours:,.0f}", "not run: install the `benchmark` extra", "", target, False)
    triangle, up = np.array([[0.0, 0, 0], [100, 0, 0], [0, 100, 0]]), np.array([0.0, 0, 1])
    tolerance = {"type": "displacement", "tol": [-0.01, 0.01], "axis": np.tile(up, (3, 1))}
    components = [{"plane": triangle + 20 * k * up, "tolerances": [tolerance]} for k in range(3)]
    peer = PStack(triangle + 60 * up, triangle, components, [{"type": "Linear"}], "", False)
    with contextlib.redirect_stdout(io.StringIO()):
        peer.monte(100)  # compiles it
        theirs = parts / best_seconds(lambda: peer.monte(parts), 3)
    return Row(
        what, f"{ours:,.0f}", f"{theirs:,.0f}, stackcore's PStack", f"{ours / theirs:.1f}×", target, ours >= 3 * theirs
    )


def _tenfold(document):
    """Ten of the part in one file: ten times the features, stations, sources and characteristics."""
    names = [*document["features"], *(station["name"] for station in document["stations"])]

    def renamed(value, k):
        if isinstance(value, dict):
            return {renamed(key, k): renamed(item, k) for key, item in value.items()}
        if isinstance(value, list):
            return [renamed(item, k) for item in value]
        return f"{value}_{k}" if value in names else value

    large = copy.deepcopy(document)
    del large["alternatives"]
    for k in range(9):
        large["features"] |= renamed(document["features"], k)
        large["stations"] += renamed(document["stations"], k)
        large["characteristics"] |= {
            f"{name}_{k}": renamed(item, k) for name, item in document["characteristics"].items()
        }
    return large


def _growth():
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "ten.toml"
        file.write_text(tomlkit.dumps(_tenfold(document_of("gearbox-housing"))))
        one, ten = (run_python("-m", "sova", "analyze", path, repeats=3) for path in (path_of("gearbox-housing"), file))
    return Row(
        "`analyze`, ten gearbox housings in one file",
        "{:.2f} s, {:.0f} MB".format(*ten),
        "{:.2f} s, {:.0f} MB for one".format(*one),
        f"{ten[0] / one[0]:.1f}× the time, {ten[1] / one[1]:.1f}× the memory",
        "at most 10× each",
        ten[0] <= 10 * one[0] and ten[1] <= 10 * one[1],
    )
