/* Seeds Monte Carlo samples: the twin of `_seeded_by_numpy` in _draw.py, bit for bit.
 *
 * NumPy's SeedSequence hashes 32-bit words into a pool, and the pool into a generator's state. The method and its
 * constants are Melissa O'Neill's, and NumPy keeps them from release to release.
 */
#define POOL 4
#define WARM_UP 12 /* words that a new SFC64 throws away */

/* Each word is hashed with a multiplier of its own. */
typedef struct {
    uint32_t multiplier, growth;
} Hash;

INLINE uint32_t spread(uint32_t word) { return word ^ word >> 16; }

INLINE uint32_t hashed(Hash *hash, uint32_t word) {
    word ^= hash->multiplier;
    hash->multiplier *= hash->growth;
    return spread(word * hash->multiplier);
}

INLINE void stir(uint32_t *into, uint32_t word) { *into = spread(0xCA01F9DDu * *into - 0x4973F715u * word); }

/* `words` has at least POOL entries, and is filled up with zeros. */
INLINE Generator generator_of(const uint32_t *words, int count) {
    uint32_t pool[POOL];
    Hash in = {0x43B0D7E5u, 0x931E8875u}, out = {0x8B51F9DDu, 0x58F38DEDu};
    for (int j = 0; j < POOL; j++) pool[j] = hashed(&in, words[j]);
    for (int from = 0; from < POOL; from++)
        for (int to = 0; to < POOL; to++)
            if (to != from) stir(pool + to, hashed(&in, pool[from]));
    for (int from = POOL; from < count; from++)
        for (int to = 0; to < POOL; to++) stir(pool + to, hashed(&in, words[from]));
    unsigned long long drawn[3] = {0};
    for (int half = 0; half < 6; half++) drawn[half / 2] |= (unsigned long long)hashed(&out, pool[half % POOL]) << half % 2 * 32;
    Generator state = {drawn[0], drawn[1], drawn[2], 1};
    for (int j = 0; j < WARM_UP; j++) next_word(&state);
    return state;
}

/* Add the 32-bit words of a number, the lowest first, as far as it has any. Returns how many there are now. */
INLINE int append_number(uint32_t *words, int count, unsigned long long high, unsigned long long low) {
    const uint32_t parts[4] = {(uint32_t)low, (uint32_t)(low >> 32), (uint32_t)high, (uint32_t)(high >> 32)};
    int length = 4;
    while (length > 1 && parts[length - 1] == 0) length--;
    memcpy(words + count, parts, length * sizeof *parts);
    return count + length;
}

typedef struct {
    unsigned long long key;
    long long label;
} Keyed;

INLINE ptrdiff_t bucket_of(unsigned long long key, ptrdiff_t n) { return (key >> 32) * n >> 32; }

/* A stable sort. The keys are uniform, so n buckets leave little to be done by insertion. `starts` has n + 1 entries. */
INLINE void sort_by_key(const Keyed *items, ptrdiff_t n, ptrdiff_t *starts, Keyed *sorted) {
    memset(starts, 0, (n + 1) * sizeof *starts);
    for (ptrdiff_t j = 0; j < n; j++) starts[bucket_of(items[j].key, n) + 1]++;
    for (ptrdiff_t j = 0; j < n; j++) starts[j + 1] += starts[j];
    for (ptrdiff_t j = 0; j < n; j++) sorted[starts[bucket_of(items[j].key, n)]++] = items[j];
    for (ptrdiff_t j = 1; j < n; j++) {
        const Keyed item = sorted[j];
        ptrdiff_t place = j;
        for (; place > 0 && sorted[place - 1].key > item.key; place--) sorted[place] = sorted[place - 1];
        sorted[place] = item;
    }
}

static int seed_samples(const unsigned long long entropy[2], unsigned long long first, ptrdiff_t count,
                        const long long *in_order, ptrdiff_t n, unsigned long long *generators, long long *planted) {
    Keyed *items = malloc(2 * n * sizeof(Keyed));
    ptrdiff_t *starts = malloc((n + 1) * sizeof(ptrdiff_t));
    const int has_memory = items && starts;
    for (ptrdiff_t b = 0; has_memory && b < count; b++) {
        uint32_t words[6] = {0}; /* four of the entropy, and two of the sample's number */
        const int held = append_number(words, 0, entropy[0], entropy[1]);
        Generator state = generator_of(words, append_number(words, held, 0, first + b));
        for (ptrdiff_t j = 0; j < n; j++) items[j] = (Keyed){next_word(&state), in_order[j]};
        sort_by_key(items, n, starts, items + n);
        for (ptrdiff_t j = 0; j < n; j++) planted[b * n + j] = items[n + j].label;
        ((Generator *)generators)[b] = state;
    }
    free(items);
    free(starts);
    return has_memory;
}
