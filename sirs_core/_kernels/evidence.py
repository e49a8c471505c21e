"""The piece of work behind the search for a threshold."""

import numpy as np

from . import experiments, generations
from .tasks import Arrays, Lattice, cluster_records


def growth(
    lattice: Lattice, times: np.ndarray, grow: bool, *, seed: int, first: int, runs: int, stop: np.ndarray
) -> Arrays:
    """Sums and products, over runs, of the number infected at each time and the luck in each interval between them."""
    _, gamma, _, dim = lattice
    kernel = experiments.clusters if gamma else generations.clusters
    records = cluster_records(lattice, times, grow, kernel, seed=seed, first=first, runs=runs, stop=stop)
    luck = records["luck"][:, 1:] * (dim > 1)  # on a ring only a few runs count any, too few to learn its weight from
    vectors = np.hstack([records["infected"], luck]).astype(float)
    return {
        "runs": np.array(runs),
        "sums": vectors.sum(axis=0),
        "products": np.einsum("ri,rj->ij", vectors, vectors),  # not BLAS, whose rounding depends on its threads
        "alive": (records["infected"] > 0).sum(axis=0),
        "touched": records["touched"].any(axis=1).sum(),
        "ticks": records["ticks"].sum(),
    }
