"""The automaton, slowly and obviously. Every fast kernel must equal this."""

import hashlib
from collections import Counter
from itertools import groupby

from engine import Rule

MASK = 2**64 - 1


def draw(seed, stream, step):
    """The 64 random bits of a step, counted from 1."""
    digest = hashlib.sha256(seed.to_bytes(8, "little")).digest()
    x = (int.from_bytes(digest[8 * stream : 8 * stream + 8], "little") + step * 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ x >> 30) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ x >> 27) * 0x94D049BB133111EB) & MASK
    return x ^ x >> 31


class Automaton:
    def __init__(self, size, seed, rule=None, cells=None):
        self.size, self.seed, self.rule = size, seed, rule or Rule()
        self.cells = list(cells or [False] * size)
        self.step = 0
        self.occupancy = []  # After each step.
        self.avalanches = []  # (step, occupied cells after it, size)

    def advance(self, steps):
        for _ in range(steps):
            self.step += 1
            site = draw(self.seed, 0, self.step) * self.size >> 64
            chance = (draw(self.seed, 1, self.step) >> 11) / 2**53
            if not self.cells[site]:
                self.cells[site] = chance < self.rule.nu
            elif chance < self.toppling(len(cluster := self.cluster(site))):
                for cell in cluster:
                    self.cells[cell] = False
                self.avalanches.append((self.step, sum(self.cells), len(cluster)))
            self.occupancy.append(sum(self.cells))

    def toppling(self, size):
        table = self.rule.table
        return table[min(size, len(table)) - 1] if table else self.rule.mu / size**self.rule.gamma

    def cluster(self, site):
        found = {site}
        for direction in (1, -1):
            cell = (site + direction) % self.size
            while self.cells[cell] and cell not in found:
                found.add(cell)
                cell = (cell + direction) % self.size
        return found

    def runs(self, first=0, end=None):
        """How many runs of each (state, length) start in [first, end)."""
        cells = self.cells
        starts = [i for i in range(self.size) if cells[i] != cells[i - 1]] or [0]
        found, cell = Counter(), starts[0]
        for state, group in groupby(cells[cell:] + cells[:cell]):
            length = len(list(group))
            found[state, length] += first <= cell < (end or self.size)
            cell += length
        return +found
