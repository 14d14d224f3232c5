/* The yardstick: the automaton in careful C. A byte a cell, xoshiro256++ (Blackman and Vigna), and
 * for statistics only the mean density and a histogram of avalanche sizes. Loaded through ctypes. */
#include <stdint.h>

typedef struct {
    uint64_t random[4];
    int64_t occupied;
    int64_t avalanches[256];
} Run;

static inline uint64_t rotl(uint64_t x, int bits) { return (x << bits) | (x >> (64 - bits)); }

/* Takes `steps` steps, and returns the mean density over them. */
double advance(Run *restrict run, char *restrict cells, int64_t size, int64_t steps) {
    uint64_t a = run->random[0], b = run->random[1], c = run->random[2], d = run->random[3], area = 0;
    int64_t occupied = run->occupied;
    for (int64_t step = 0; step < steps; step++) {
        uint64_t draw = rotl(a + d, 23) + a, shifted = b << 17;
        c ^= a;
        d ^= b;
        b ^= c;
        a ^= d;
        c ^= shifted;
        d = rotl(d, 45);
        int64_t site = (int64_t)(((__uint128_t)draw * (uint64_t)size) >> 64);
        if (cells[site]) {
            int64_t lost = 0;
            for (int64_t i = site; cells[i]; i = i + 1 < size ? i + 1 : 0, lost++) cells[i] = 0;
            for (int64_t i = (site ? site : size) - 1; cells[i]; i = (i ? i : size) - 1, lost++) cells[i] = 0;
            occupied -= lost;
            run->avalanches[lost & 255]++;
        } else {
            cells[site] = 1;
            occupied++;
        }
        area += occupied;
    }
    run->random[0] = a, run->random[1] = b, run->random[2] = c, run->random[3] = d;
    run->occupied = occupied;
    return (double)area / steps / size;
}
