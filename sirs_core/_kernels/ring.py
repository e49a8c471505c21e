"""The ring method, for one dimension: S-I bonds are listed too, so the cost of an event does not grow with lam.

It is Gillespie's direct method on three lists: infected sites, recovered sites, and a queue of bonds. It is exact
because the queue holds every S-I bond exactly once. A bond that has ceased to be S-I stays until its turn comes, and is
then dropped with no effect. An event queues at most two bonds, so such turns cannot outnumber events two to one.

While the queue is long, each list has a few vacant slots, as in `lists`. The rates then seldom change, so a tick need
not wait for the one before to learn its kind.
"""

import numpy as np
from numpy import int64, uint64

from .build import jit
from .intrinsics import scale, select
from .streams import BATCH, refill
from .world import I, R, S, World

_ONE = uint64(1)
_LONG_QUEUE = 64


@jit
def _sides(site: uint64, last: uint64) -> tuple[uint64, uint64]:
    return site - _ONE if site else last, site + _ONE if site != last else uint64(0)


@jit
def _enqueue(queue: np.ndarray, in_queue: np.ndarray, length: int, bond: uint64, live: bool) -> int:
    """Add a bond if it is live and not there already, without a branch. Returns the queue's new length."""
    held = in_queue[bond]
    queue[uint64(length)], in_queue[bond] = bond, held | live
    return length + (live > held)


@jit
def _slots(entries: int, roomy: bool) -> int:
    return entries + min(entries >> 5, 16) if roomy else entries


@jit
def _queue_all(world: World) -> None:
    state, tally = world.state, world.tally
    for slot in range(tally.infected):
        site = uint64(world.infected[slot])
        left, right = _sides(site, uint64(state.size - 1))
        tally.queued = _enqueue(world.queue, world.in_queue, tally.queued, left, state[left] == S)
        tally.queued = _enqueue(world.queue, world.in_queue, tally.queued, site, state[right] == S)
    tally.all_queued = True


@jit
def ring_block(world: World, rules: np.record, span: float) -> float:
    """Advance by a batch of ticks, but not beyond `span` or the last recovery. Returns the time taken."""
    state, infected, recovered, queue, in_queue = (
        world.state,
        world.infected,
        world.recovered,
        world.queue,
        world.in_queue,
    )
    tally, stream = world.tally, world.stream
    if not tally.all_queued:
        _queue_all(world)
    if stream.used == BATCH:
        refill(stream)
    n_infected, n_recovered, n_queued, cases = tally.infected, tally.recovered, tally.queued, 0
    lam, gamma, sis, last = rules.lam, rules.gamma, rules.sis, uint64(state.size - 1)
    tick, elapsed, roomy = uint64(stream.used), 0.0, n_queued >= _LONG_QUEUE
    queue_slots = infected_slots = recovered_slots = -1  # too few, so the rates are set afresh
    infection_cut = recovery_cut = rate = 0.0
    fraction = stream.kinds[tick]
    while tick < uint64(BATCH):
        if not roomy or n_queued > queue_slots or n_infected > infected_slots or n_recovered > recovered_slots:
            queue_slots, infected_slots = _slots(n_queued, roomy), _slots(n_infected, roomy)
            recovered_slots = _slots(n_recovered, roomy)
            infection_cut = lam * queue_slots
            recovery_cut = infection_cut + infected_slots
            rate = recovery_cut + gamma * recovered_slots
            if roomy:  # two divisions now spare each tick a product, but only if the rates last
                infection_cut, recovery_cut = infection_cut / rate, recovery_cut / rate
        kind, place = fraction if roomy else fraction * rate, stream.places[tick]
        elapsed += stream.waits[tick] / rate
        tick += _ONE
        fraction = stream.kinds[tick]  # read ahead, so that it is at hand after a branch is mispredicted
        if not elapsed < span:  # as also when nothing is left to happen
            elapsed = span
            break
        if kind < infection_cut:
            slot = scale(place, queue_slots)[0]
            if roomy and slot >= uint64(n_queued):
                queue_slots = -1
                continue
            bond = uint64(queue[slot])
            n_queued -= 1
            queue[slot], in_queue[bond] = queue[uint64(n_queued)], False
            before, partner = _sides(bond, last)
            if state[bond] ^ state[partner] == S ^ I:
                rightwards = state[bond] == I
                beyond = _sides(partner, last)[1]
                site, outer = select(rightwards, partner, bond), select(rightwards, beyond, before)
                state[site], infected[uint64(n_infected)] = I, site
                n_infected, cases = n_infected + 1, cases + 1
                onward = select(rightwards, partner, before)
                n_queued = _enqueue(queue, in_queue, n_queued, onward, state[outer] == S)
                if site - _ONE >= last - _ONE:
                    tally.touched = True
            continue
        if kind < recovery_cut:
            slot = scale(place, infected_slots)[0]
            if roomy and slot >= uint64(n_infected):
                queue_slots = -1
                continue
            site = uint64(infected[slot])
            n_infected -= 1
            infected[slot] = infected[uint64(n_infected)]
            if not sis:
                state[site], recovered[uint64(n_recovered)] = R, site
                n_recovered += 1
                if n_infected == 0:
                    break
                continue
        else:
            slot = scale(place, recovered_slots)[0]
            if roomy and slot >= uint64(n_recovered):
                queue_slots = -1
                continue
            site = uint64(recovered[slot])
            n_recovered -= 1
            recovered[slot] = recovered[uint64(n_recovered)]
        state[site] = S
        left, right = _sides(site, last)
        n_queued = _enqueue(queue, in_queue, n_queued, left, state[left] == I)
        n_queued = _enqueue(queue, in_queue, n_queued, site, state[right] == I)
        if sis and n_infected == 0:
            break
    tally.cases += cases
    tally.ticks += int64(tick) - stream.used
    tally.infected, tally.recovered, tally.queued, stream.used = n_infected, n_recovered, n_queued, tick
    return elapsed
