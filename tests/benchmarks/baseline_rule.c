/* The yardstick for other rules: an empty cell always fills, and a hit empties a cluster of i cells with chance mu[i].
 * A byte a cell and xoshiro256++. A cluster is measured only as far as the step's draw could topple it.
 * It keeps only the mean density and a histogram of avalanches. */
#include <stdint.h>
#include <string.h>

typedef struct {
    uint64_t random[4];
    int64_t occupied;
} Run;

static inline uint64_t rotated(uint64_t x, int places) { return x << places | x >> (64 - places); }

static inline uint64_t next(uint64_t *s) {
    uint64_t result = rotated(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= shifted, s[3] = rotated(s[3], 45);
    return result;
}

double advance(Run *run, char *restrict cells, const double *restrict mu, int64_t *restrict histogram, int64_t size,
               int64_t steps) {
    uint64_t random[4], area = 0;
    int64_t occupied = run->occupied;
    memcpy(random, run->random, sizeof random);
    for (int64_t t = 0; t < steps; t++) {
        int64_t site = ((__uint128_t)next(random) * size) >> 64;
        if (cells[site]) {
            double chance = (next(random) >> 11) * 0x1p-53;
            int64_t first = site, last = site, length = 1;
            while (length < size && chance < mu[length]) {
                int64_t left = first ? first - 1 : size - 1;
                if (!cells[left]) break;
                first = left, length++;
            }
            while (length < size && chance < mu[length]) {
                last = last + 1 == size ? 0 : last + 1;
                if (!cells[last]) break;
                length++;
            }
            if (chance < mu[length]) {
                int64_t before_seam = length < size - first ? length : size - first;
                memset(cells + first, 0, before_seam);
                memset(cells, 0, length - before_seam);
                occupied -= length, histogram[length]++;
            }
        } else {
            cells[site] = 1, occupied++;
        }
        area += occupied;
    }
    memcpy(run->random, random, sizeof random);
    run->occupied = occupied;
    return (double)area / steps / size;
}
