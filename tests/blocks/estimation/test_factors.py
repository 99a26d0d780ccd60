import numpy as np
import pytest

from risflow import InputError
from risflow.blocks import (
    Fading,
    KnownRows,
    KnownScales,
    KnownSupport,
    LeastSquaresFactor,
    LmmseFactor,
    Parafac,
    PhaseTraining,
    SparseFading,
    Submatrix,
)


def matrix(rows, columns, seed=0):
    return Fading(rx_antennas=rows, tx_antennas=columns)(frames=2, rng=[seed, rows, columns])


def test_least_squares_undoes_noiseless_factors_on_both_sides():
    left, middle, truth, right = matrix(9, 7), matrix(7, 4), matrix(4, 3), matrix(3, 6)
    found = LeastSquaresFactor()(left @ middle @ truth @ right, left, middle, right)
    np.testing.assert_allclose(found.mean, truth, atol=1e-4)


def test_lmmse_on_a_support_equals_the_formula_for_the_vectorised_model():
    left, right, y = matrix(5, 8), matrix(6, 4), matrix(5, 4)
    truth = SparseFading(rx_antennas=8, tx_antennas=6, density=0.5)(frames=2, rng=0)
    prior = KnownSupport()(truth, KnownRows(rows=2)(truth))
    found = LmmseFactor(noise_power=3)(y, prior, left=left, right=right).mean
    for frame in range(2):
        a, mean = np.kron(left[frame], right[frame].T), prior.mean[frame].ravel()
        cross = 2 * ((truth[frame] != 0) & (np.arange(8) >= 2)[:, None]).reshape(-1, 1) * a.conj().T
        step = cross @ np.linalg.solve(a @ cross + 3 * np.eye(20), y[frame].ravel() - a @ mean)
        np.testing.assert_allclose(found[frame].ravel(), mean + step, atol=1e-4)


def test_a_submatrix_past_the_edge_is_refused():
    with pytest.raises(InputError, match="needs 5 columns, but the matrix has 4"):
        Submatrix(rows=1, columns=3, first_column=2)(matrix(2, 4))


def noiseless_parafac(columns, configurations=8):
    hr = SparseFading(rx_antennas=60, tx_antennas=24, density=0.3)(frames=2, rng=0)
    sounding = PhaseTraining(rows=20, configurations=configurations, noise_power=0)
    training = sounding(matrix(10, 12), matrix(24, 10), hr, rng=1)
    scales = KnownScales(rows=20, columns=columns)(hr)
    assert np.count_nonzero(scales.variance == 0) == 2 * (24 if columns == "all" else 1)
    return hr[:, :20], Parafac(iterations=400, tolerance=0)(training, scales)


def test_parafac_finds_the_rows_from_noiseless_pilots_and_one_entry_per_element():
    truth, (mean, variance) = noiseless_parafac("all")
    np.testing.assert_allclose(mean[:, :20], truth, atol=1e-3)
    assert not variance[:, :20].any()
    assert not mean[:, 20:].any()


def test_the_scale_of_the_first_column_leaves_every_other_column_free():
    truth, (mean, _) = noiseless_parafac("first")
    found = mean[:, :20]
    norms = np.linalg.norm(found, axis=1) * np.linalg.norm(truth, axis=1)
    np.testing.assert_allclose(abs(np.vecdot(found, truth, axis=1)), norms, rtol=1e-4)
    errors = np.linalg.norm(found - truth, axis=1) / np.linalg.norm(truth, axis=1)
    assert errors[:, 0].max() < 1e-3
    assert errors[:, 1:].mean() > 1


def test_too_few_configurations_are_refused_with_the_number_needed():
    with pytest.raises(InputError, match="at least 4"):
        noiseless_parafac("all", configurations=3)
