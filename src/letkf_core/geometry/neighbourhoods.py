"""The sites around each of a list of points."""

from dataclasses import dataclass

import numpy as np

from letkf_core.arrays import Array
from letkf_core.compiling import compiled
from letkf_core.simd import kernel


@dataclass
class Neighbourhoods:
    """Point `i` has `site[start[i]:start[i + 1]]`, each with a `taper` above zero.

    If the localization has a `cap` on their number, `separation` rises with their distance, and
    `nearest` must make the choice before the sites are used.
    """

    start: Array
    site: Array
    taper: Array
    cap: int | None = None
    separation: Array | None = None

    @property
    def pairs(self) -> tuple[Array, Array, Array]:
        return self.start, self.site, self.taper

    def only(self, kept: Array) -> "Neighbourhoods":
        """The pairs in a mask."""
        index = np.flatnonzero(kept)
        separation = None if self.separation is None else self.separation[index]
        start = np.searchsorted(index, self.start)
        return Neighbourhoods(start, self.site[index], self.taper[index], self.cap, separation)

    def nearest(self, weight: Array) -> "Neighbourhoods":
        """At most `cap` sites for each point, of those whose `weight` is above zero.

        At equal distances the larger weight wins, and then the site that is listed first.
        """
        if self.cap is None or self.separation is None:
            return self
        kept = _nearest(self.start, self.site, self.separation, weight, self.cap)
        return Neighbourhoods(*self.pairs).only(kept)

    def sum_over_sites(self, values: Array) -> Array:
        """For each point, the rows of `values`, one for each site, summed with their tapers."""
        total = np.zeros((len(self.start) - 1, values.shape[1]))
        _sum_over_sites(*self.pairs, values, total)
        return total

    def distinct(self) -> tuple[Array, Array]:
        """One point for each distinct neighbourhood, and each point's place in that list."""
        count = len(self.start) - 1
        examples, place = np.empty(count, np.intp), np.empty(count, np.intp)
        found = _distinct(*self.pairs, np.full(2 * count + 1, -1), examples, place)
        return examples[:found], place


@kernel()
def _sum_over_sites(start: Array, site: Array, taper: Array, values: Array, total: Array) -> None:
    for point in range(len(total)):
        for column in range(values.shape[1]):
            for n in range(start[point], start[point + 1]):
                total[point, column] += taper[n] * values[site[n], column]


@compiled()
def _nearest(start: Array, site: Array, separation: Array, weight: Array, cap: int) -> Array:
    kept, heap = np.zeros(len(site), np.bool_), np.empty(min(cap, len(site)) + 1, np.intp)

    def rank(pair: int) -> tuple[float, float, int]:
        return separation[pair], -weight[site[pair]], pair

    for point in range(len(start) - 1):
        size = 0  # A heap from index 1, with the worst of the chosen on top.
        for pair in range(start[point], start[point + 1]):
            if not weight[site[pair]] > 0:
                continue
            if size < cap:
                size += 1
                n = size
                while n > 1 and rank(heap[n // 2]) < rank(pair):
                    heap[n], n = heap[n // 2], n // 2
                heap[n] = pair
            elif rank(pair) < rank(heap[1]):
                n = 1
                while 2 * n <= size:
                    worse = 2 * n + (2 * n < size and rank(heap[2 * n]) < rank(heap[2 * n + 1]))
                    if rank(heap[worse]) < rank(pair):
                        break
                    heap[n], n = heap[worse], worse
                heap[n] = pair
        for n in range(1, size + 1):
            kept[heap[n]] = True
    return kept


@kernel()
def _distinct(
    start: Array, site: Array, taper: Array, table: Array, examples: Array, place: Array
) -> int:
    """`table` is for open hashing; its entries index `examples`."""
    found = 0
    for point in range(len(place)):
        first, length = start[point], start[point + 1] - start[point]
        key = 0
        for n in range(first, first + length):
            key += (site[np.uintp(n)] + 1) * 2_654_435_761 >> 7
        slot = key % len(table)
        while table[slot] >= 0:
            other = examples[table[slot]]
            same = start[other + 1] - start[other] == length
            for n in range(length if same else 0):
                mine, theirs = np.uintp(first + n), np.uintp(start[other] + n)
                same &= (site[mine] == site[theirs]) & (taper[mine] == taper[theirs])
            if same:
                break
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            table[slot], examples[found] = found, point
            found += 1
        place[point] = table[slot]
    return found
