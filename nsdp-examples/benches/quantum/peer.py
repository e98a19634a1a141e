"""Solve one problem of the quantum benchmark with QICS, on one thread.

It reads {"kind", "runs", "matrices"} as JSON, each matrix as its real and its imaginary part, and prints
the objective, the iterations and the least solve time. An untimed first solve compiles QICS's kernels.
Each problem is stated in the form h - G x in K, on which QICS is faster than with equalities.
"""

import json
import math
import os
import sys
from typing import Any

# Before the libraries that read them are loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np
import qics
from numpy.typing import NDArray
from qics.quantum import partial_transpose
from qics.vectorize import eye, lin_to_mat, mat_to_vec

Matrix = NDArray[Any]


def epigraph(cost: Matrix) -> Matrix:
    """The objective t + cost'x, over (t, x)."""
    return np.append(1.0, cost)[:, None]


def correlation(matrices: list[Matrix]) -> Any:
    """The unknowns are the entries below the unit diagonal."""
    given = np.ascontiguousarray(matrices[0].real)
    n = len(given)
    i, j = np.tril_indices(n, -1)
    unknowns = 1 + np.arange(len(i))
    slopes = np.zeros((1 + 2 * n * n, 1 + len(i)))
    slopes[0, 0] = slopes[1 + n * (n + i) + j, unknowns] = slopes[1 + n * (n + j) + i, unknowns] = 1
    constants = np.vstack([[[0.0]], mat_to_vec(given), mat_to_vec(np.eye(n))])
    return qics.Model(
        c=epigraph(np.zeros(len(i))), G=-slopes, h=constants, cones=[qics.cones.QuantRelEntr(n)]
    )


def entanglement(matrices: list[Matrix]) -> Any:
    n = len(matrices[0])
    side, length = math.isqrt(n), 2 * n * n
    whole = eye(n, iscomplex=True).T
    transposed = lin_to_mat(lambda x: partial_transpose(x, (side, side), 1), (n, n), iscomplex=True).T
    slopes = np.zeros((1 + 3 * length, 1 + n * n))
    slopes[0, 0] = 1
    slopes[1 + length :, 1:] = np.vstack([whole, transposed])
    constants = np.vstack([[[0.0]], mat_to_vec(matrices[0]), np.zeros((2 * length, 1))])
    trace = np.append(0.0, mat_to_vec(np.eye(n, dtype=complex)).T @ whole)[None, :]
    cones = [qics.cones.QuantRelEntr(n, iscomplex=True), qics.cones.PosSemidefinite(n, iscomplex=True)]
    return qics.Model(
        c=epigraph(np.zeros(n * n)), A=trace, b=np.ones((1, 1)), G=-slopes, h=constants, cones=cones
    )


def capacity(matrices: list[Matrix]) -> Any:
    """It minimises the negative of the capacity."""
    m, n = len(matrices), len(matrices[0])
    spectra = np.linalg.eigvalsh(np.array(matrices))
    slopes = np.zeros((m + 2 + 2 * n * n, 1 + m))
    slopes[:m, 1:] = np.eye(m)
    slopes[m, 0] = 1
    slopes[m + 2 :, 1:] = np.hstack([mat_to_vec(state) for state in matrices])
    constants = np.zeros((len(slopes), 1))
    constants[m + 1] = 1
    return qics.Model(
        c=epigraph(-(spectra * np.log(spectra)).sum(axis=1)),
        A=np.append(0.0, np.ones(m))[None, :],
        b=np.ones((1, 1)),
        G=-slopes,
        h=constants,
        cones=[qics.cones.NonNegOrthant(m), qics.cones.QuantEntr(n, iscomplex=True)],
    )


def main() -> None:
    request = json.load(sys.stdin)
    state = {"correlation": correlation, "entanglement": entanglement, "capacity": capacity}[request["kind"]]
    matrices = [np.array(real) + 1j * np.array(imaginary) for real, imaginary in request["matrices"]]
    results = [qics.Solver(state(matrices), verbose=0).solve() for _ in range(1 + request["runs"])]
    best = min(results[1:], key=lambda result: result["solve_time"])
    if best["sol_status"] != "optimal":
        sys.exit(f"QICS ended as {best['sol_status']}")
    print(best["p_obj"], best["num_iter"], best["solve_time"])


if __name__ == "__main__":
    main()
