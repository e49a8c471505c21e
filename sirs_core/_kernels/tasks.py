"""Pieces of work: plain values in, a few small arrays out, so that a piece can be sent away or cached."""

from collections.abc import Callable

import numpy as np

from . import experiments
from .lattice import COUNTS
from .rules import RULES, new_rules
from .world import new_world

Arrays = dict[str, np.ndarray]
Lattice = tuple[float, float, int, int]  # lam, gamma, size, dim
Leg = tuple[Lattice, float, np.ndarray]  # rates that hold until a time, and when to measure on the way
Start = tuple[int, int, np.ndarray]  # infected, recovered, and their sites (none: at random)
FIRST_OPEN_LATTICE, LARGEST_OPEN_LATTICE = 2**21, 2**28  # sites; only those that a cluster visits cost anything
HISTORY_BYTES = 2**26


def moments(counts: np.ndarray, size: int, dim: int) -> np.ndarray:
    """The nine moments, summed over the samples in `counts`."""
    z, sites = 2 * dim, size**dim
    i, r, si, sr, ir = (counts[name] for name in ("I", "R", "SI", "SR", "IR"))
    s, i, r = z * (counts["samples"] * sites - i - r), z * i, z * r
    return np.stack([s, i, r, s - si - sr, si, sr, i - si - ir, ir, r - sr - ir], axis=-1) / (z * sites)


def history_length(sites: int) -> int:
    return min(1000, max(16, HISTORY_BYTES // sites))


def open_size(dim: int, sites: float = FIRST_OPEN_LATTICE) -> int:
    """The side of a lattice of at most so many sites. It is odd, so that the lattice has a centre."""
    return max(3, (int(sites ** (1 / dim)) - 1) | 1)


def _seed_words(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


def _start(infected: int, recovered: int, sites: np.ndarray) -> experiments.Start:
    """An executor may deliver arrays read-only, and numba would compile again for those."""
    return experiments.Start(infected, recovered, np.array(sites, np.uint32))


def _stages(legs: list[Leg]) -> np.ndarray:
    parts, measured = [], 0
    for index, (_, end, times) in enumerate(legs):
        part = np.zeros(len(times) + 1, experiments.STAGE)
        part["end"], part["leg"] = np.append(times, end), index
        part["sample"] = np.append(measured + np.arange(len(times)), -1)
        parts.append(part)
        measured += len(times)
    return np.concatenate(parts, dtype=experiments.STAGE)


def _trajectories(
    legs: list[Leg], start: Start, method: str, seed: int, first: int, runs: int, stop: np.ndarray, filmed: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nine moments and the cases by run and time, the extinction times, and the frames if `filmed`."""
    lattices, samples = [lattice for lattice, _, _ in legs], sum(len(times) for _, _, times in legs)
    size, dim = lattices[0][2:]
    rules = np.concatenate([new_rules(lam, gamma, dim, method) for lam, gamma, _, _ in lattices], dtype=RULES)
    counts, extinction = np.zeros((runs, samples), COUNTS), np.zeros(runs)
    frames = np.zeros((samples if filmed else 0, size**dim), np.uint8)
    world = new_world(size, dim, stop)
    experiments.trajectories(
        world, rules, _seed_words(seed), first, _start(*start), _stages(legs), counts, extinction, frames
    )
    return np.dstack([moments(counts, size, dim), counts["cases"] / size**dim]), extinction, frames


def ensemble(
    legs: list[Leg], start: Start, method: str, keep_runs: bool, *, seed: int, first: int, runs: int, stop: np.ndarray
) -> Arrays:
    """Means and summed squared deviations of the nine moments and, after them, the cases."""
    values, extinction, _ = _trajectories(legs, start, method, seed, first, runs, stop, filmed=False)
    mean = values[0] + (values - values[0]).mean(axis=0)  # exact where all runs agree
    piece = {"mean": mean, "squares": ((values - mean) ** 2).sum(axis=0), "extinction": extinction}
    return piece | {"runs": values} if keep_runs else piece


def film(
    legs: list[Leg], start: Start, method: str, run: int, *, seed: int, first: int, runs: int, stop: np.ndarray
) -> Arrays:
    """The states of one run of an ensemble."""
    return {"frames": _trajectories(legs, start, method, seed, first + run, runs, stop, filmed=True)[2]}


def averages(
    lattice: Lattice,
    start: Start,
    phases: tuple[float, ...],
    restart: bool,
    *,
    seed: int,
    first: int,
    runs: int,
    stop: np.ndarray,
) -> Arrays:
    """For each run and phase: the moments summed over living samples, the number of those, and the restarts."""
    lam, gamma, size, dim = lattice
    steps = np.clip(np.ceil(phases), 8, 2000).astype(np.int64)
    history = np.empty((history_length(size**dim) if restart else 0, size**dim), np.uint8)
    counts = np.zeros((runs, len(phases)), COUNTS)
    world, (rules,) = new_world(size, dim, stop), new_rules(lam, gamma, dim, "auto")
    experiments.time_averages(
        world, rules, _seed_words(seed), first, _start(*start), steps, phases / steps, history, counts
    )
    return {"sums": moments(counts, size, dim), "samples": counts["samples"], "restarts": counts["restarts"]}


def cluster_records(
    lattice: Lattice,
    times: np.ndarray,
    grow: bool,
    kernel: Callable[..., int] = experiments.clusters,
    *,
    seed: int,
    first: int,
    runs: int,
    stop: np.ndarray,
) -> Arrays:
    """Arrays [run, time] for clusters grown from the central site.

    They are the number "infected" and their "squared_distances" from the centre; and, for the interval up to each time,
    whether the cluster "touched" the boundary, the "ticks" spent, and the "luck" (see `world.TALLY`).

    With `grow`, a run that touches the boundary is begun again on a larger lattice. Its choices do not depend on the
    size, so the outcome is that of an infinite lattice. On the largest lattice it goes on round the torus.
    """
    lam, gamma, size, dim = lattice
    (rules,), largest = new_rules(lam, gamma, dim, "cluster"), open_size(dim, LARGEST_OPEN_LATTICE)
    records, done = np.zeros((runs, len(times)), experiments.CLUSTER), 0
    while done < runs:
        world = new_world(size, dim, stop)
        world.tally["halt_at_boundary"] = grow and size < largest
        centre = _start(1, 0, np.array([size // 2 * sum(size**axis for axis in range(dim))]))
        done += kernel(world, rules, _seed_words(seed), first + done, centre, np.array(times, float), records[done:])
        size = min(largest, open_size(dim, 6 * size**dim) + 2)
    return {name: records[name] for name in experiments.CLUSTER.names or ()}


def spreading(
    lattice: Lattice, times: np.ndarray, grow: bool, *, seed: int, first: int, runs: int, stop: np.ndarray
) -> Arrays:
    """Sums and products, over runs, of the vector (alive, infected, squared distances) at each time."""
    records = cluster_records(lattice, times, grow, seed=seed, first=first, runs=runs, stop=stop)
    vectors = np.hstack([records["infected"] > 0, records["infected"], records["squared_distances"]])
    return {
        "sums": vectors.sum(axis=0),
        "products": np.einsum("ri,rj->ij", vectors, vectors),  # not BLAS, whose rounding depends on its threads
        "touched": records["touched"].any(axis=1).sum(),
        "ticks": records["ticks"].sum(),
    }
