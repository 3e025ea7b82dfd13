import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from deaths_alone.rt import _banded
from tests.helpers import dense


@given(st.integers(0, 1000), st.integers(1, 9), st.integers(9, 30))
def test_the_solution_and_its_variances_are_those_of_dense_least_squares(seed, width, size):
    random = np.random.default_rng(seed)
    length = random.integers(1, width + 1, 40)
    rows = _banded.Rows(random.integers(0, size - length + 1), length, random.normal(size=(40, width)))
    each = _banded.Rows(np.arange(size), np.ones(size, int), np.ones((size, 1)))
    sets = [
        _banded.Equations(part, random.normal(size=n), random.uniform(0.1, 2, n))
        for part, n in [(rows, 40), (each, size)]
    ]
    found = _banded.solve(size, sets)

    matrix = np.vstack([dense(rows, size), np.eye(size)])
    target, precision = np.concatenate([part[1:] for part in sets], axis=1)
    covariance = np.linalg.inv(matrix.T * precision @ matrix)
    np.testing.assert_allclose(found.unknowns, covariance @ (matrix.T * precision @ target), atol=1e-9)
    np.testing.assert_allclose(_banded.times(rows, found.unknowns), matrix[:40] @ found.unknowns, atol=1e-9)
    np.testing.assert_allclose(found.variances(rows), np.diag(matrix @ covariance @ matrix.T)[:40], atol=1e-9)
    weights = random.normal(size=size)
    running = np.tril(np.tile(weights, (size, 1)))
    np.testing.assert_allclose(found.running_variances(weights), np.diag(running @ covariance @ running.T), atol=1e-9)
