import math

import numpy as np
import pytest

from sova import InputError
from sova.evaluators import point_sets
from sova.evaluators.point_sets.search import weight_of


def worst_case_error(n, vector):
    """The squared error in the weighted Korobov space, summed point by point."""
    x = np.outer(np.arange(n), vector) % n / n
    weights = [weight_of(j) for j in range(len(vector))]
    return np.prod(1 + weights * (2 * np.pi**2 * (x * x - x + 1 / 6)), axis=1).mean() - 1


@pytest.mark.parametrize("n", [101, 128, 243, 360, 1010])
def test_each_component_is_the_best_that_a_full_search_finds(n):
    vector = point_sets.generating_vector(n, 5)
    for j in range(1, 5):
        free = [h for h in range(1, n) if math.gcd(h, n) == 1 and min(h, n - h) not in vector[:j]]
        best = min(worst_case_error(n, (*vector[:j], h)) for h in free)
        assert worst_case_error(n, vector[: j + 1]) == pytest.approx(best, rel=1e-9)


def test_in_two_dimensions_a_fibonacci_size_gives_the_fibonacci_lattice():
    assert point_sets.generating_vector(987, 2) == (1, 377)


def test_a_long_vector_has_no_repeats_and_stratifies_every_dimension():
    assert len(set(point_sets.generating_vector(1000, 150))) == 150
    points = point_sets.shifted_lattice(1000, 150, seed=3, tent=False)
    assert (np.sort((points * 1000).astype(int), axis=0) == np.arange(1000)[:, None]).all()


def test_the_plain_net_follows_the_papers_definition():
    assert point_sets.generating_vector(101, 3, published=True) == (1, 40, 85)
    points = point_sets.lattice(101, (1, 40, 85))
    assert points[[0, 2, 100]] * 202 == pytest.approx(np.array([[1, 79, 169], [5, 37, 105], [201, 201, 201]]))


@pytest.mark.parametrize("n", [597, 1010])
def test_a_published_vector_that_shares_a_factor_is_accepted_with_a_warning(n):
    with pytest.warns(UserWarning, match="shares the factor"):
        assert point_sets.lattice(n, point_sets.generating_vector(n, 3, published=True)).shape == (n, 3)


def test_the_error_on_a_smooth_function_falls_much_faster_than_one_over_n():
    def error(n):
        means = [np.exp(point_sets.shifted_lattice(n, 3, seed=seed).sum(axis=1)).mean() for seed in range(20)]
        return np.sqrt(np.mean((np.array(means) - (math.e - 1) ** 3) ** 2))

    assert math.log(error(101) / error(10007)) / math.log(10007 / 101) > 1.5


def test_normal_scores_are_standard_and_uncorrelated():
    scores = point_sets.normal_scores(10007, 25, seed=1)
    assert scores.mean(axis=0) == pytest.approx(0, abs=1e-3)
    assert np.cov(scores.T) == pytest.approx(np.eye(25), abs=0.02)


def test_cyclotomic_points_are_multiples_of_the_cosines():
    golden = (math.sqrt(5) - 1) / 2  # 2 cos 72°
    assert point_sets.cyclotomic_points(3, 1)[:, 0] == pytest.approx([golden, 2 * golden - 1, 3 * golden - 1])
    assert point_sets.cyclotomic_points(20000, 30).mean(axis=0) == pytest.approx(0.5, abs=0.005)


def test_the_simplex_map_gives_uniform_order_statistics():
    ordered = point_sets.to_simplex(point_sets.shifted_lattice(8191, 4))
    assert (np.diff(ordered, axis=1) >= 0).all()
    rank = np.arange(1, 5)
    assert ordered.mean(axis=0) == pytest.approx(rank / 5, abs=2e-4)
    assert ordered.var(axis=0) == pytest.approx(rank * (5 - rank) / 150, abs=2e-4)


def test_discrepancies_match_closed_forms():
    middles = point_sets.lattice(50, [1])
    assert point_sets.discrepancy(middles, "star") == pytest.approx(1 / 100)
    assert point_sets.discrepancy(middles) == pytest.approx(1 / (50 * math.sqrt(12)))
    assert point_sets.discrepancy([[0.5, 0.5]], "star") == pytest.approx(0.75)  # the closed box
    assert point_sets.discrepancy([[0.9, 0.8]], "star") == pytest.approx(0.9)  # the open one


@pytest.mark.parametrize("kind", ["centred", "wrap-around", "star"])
def test_a_lattice_is_more_even_than_random_points(kind):
    random = np.random.default_rng(0).random((101, 3))
    even = point_sets.lattice(101, (1, 40, 85))
    assert point_sets.discrepancy(even, kind) < 0.5 * point_sets.discrepancy(random, kind)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: point_sets.shifted_lattice(0, 2), "n: expected a whole number"),
        (lambda: point_sets.shifted_lattice(10, 2.5), "dimensions: expected a whole number"),
        (lambda: point_sets.lattice(10, 3), "vector: expected"),
        (lambda: point_sets.cyclotomic_points(10, 2, prime=9), "expected a prime"),
        (lambda: point_sets.to_simplex([[0.5, 2.0]]), "from 0 to 1"),
        (lambda: point_sets.discrepancy([[0.5]], "centered"), "did you mean 'centred'"),
        (lambda: point_sets.discrepancy(point_sets.shifted_lattice(500, 6), "star"), "use the centred"),
    ],
)
def test_bad_arguments_are_named(call, complaint):
    with pytest.raises(InputError, match=complaint):
        call()
