/* Numbers the cells of a long table as they first appear. */
#define CELLS_AT_ONCE 256 /* asking for so many slots together hides the wait for memory */
#define CODES_AHEAD 32 /* and so does asking for a slot so early */
#define MIXER 0x9E3779B97F4A7C15ull /* 2**64 over the golden ratio: its multiples spread evenly */
#define UNROLLED static inline __attribute__((always_inline)) /* so that a constant width removes the loops over words */

typedef unsigned long long Word;

/* The distinct cells so far, each `words` long, and a hash table of their numbers. */
typedef struct {
    Word *cells; /* with room for as many as there are slots */
    ptrdiff_t words, count;
    int *slots; /* 2**bits of them: a number from 1, or 0 if the slot is free */
    int bits;
} Known;

UNROLLED size_t home_of(Known known, const Word *cell) {
    Word hash = 0;
    for (ptrdiff_t j = 0; j < known.words; j++) {
        hash = (hash + cell[j]) * MIXER;
        hash ^= hash >> 32;
    }
    return hash * MIXER >> (64 - known.bits);
}

/* The slots are too many to check at each call. Wrapping keeps any value in them from leading out of the arrays. */
UNROLLED size_t wrapped(Known known, size_t place) { return place & (((size_t)1 << known.bits) - 1); }

UNROLLED const Word *cell_in(Known known, size_t place) {
    return known.cells + wrapped(known, (size_t)known.slots[place] - 1) * known.words;
}

UNROLLED int are_equal(const Word *a, const Word *b, ptrdiff_t words) {
    Word difference = 0;
    for (ptrdiff_t j = 0; j < words; j++) difference |= a[j] ^ b[j];
    return !difference;
}

/* The slot that has this cell's number, or the free one that should get it. The search goes round once at most. */
UNROLLED int *slot_for(Known known, const Word *cell, size_t home) {
    size_t place = home;
    while (known.slots[place] && !are_equal(cell_in(known, place), cell, known.words)) {
        place = wrapped(known, place + 1);
        if (place == home) break;
    }
    return known.slots + place;
}

/* Up to CELLS_AT_ONCE. Returns the new count of known cells. */
UNROLLED ptrdiff_t number_some(Known known, const Word *cells, ptrdiff_t count, int *numbers) {
    const ptrdiff_t words = known.words;
    size_t homes[CELLS_AT_ONCE];
    for (ptrdiff_t i = 0; i < count; i++) {
        homes[i] = home_of(known, cells + i * words);
        __builtin_prefetch(known.slots + homes[i]);
    }
    for (ptrdiff_t i = 0; i < count; i++) __builtin_prefetch(cell_in(known, homes[i]));
    for (ptrdiff_t i = 0; i < count; i++) {
        int *slot = slot_for(known, cells + i * words, homes[i]);
        if (!*slot) {
            memmove(known.cells + known.count * words, cells + i * words, words * sizeof(Word));
            *slot = ++known.count;
        }
        numbers[i] = (unsigned)*slot - 1;
    }
    return known.count;
}

UNROLLED Known with_words(Known known, ptrdiff_t words) {
    known.words = words;
    return known;
}

/* There must be room for all the cells to be new, and one free slot more. Returns the new count of known cells. */
static ptrdiff_t number_cells(Known known, const Word *cells, ptrdiff_t count, int *numbers) {
    for (ptrdiff_t i = 0; i < count; i += CELLS_AT_ONCE) {
        const Word *some = cells + i * known.words;
        const ptrdiff_t length = Py_MIN(CELLS_AT_ONCE, count - i);
        if (known.words == 1) known.count = number_some(with_words(known, 1), some, length, numbers + i);
        else if (known.words == 2) known.count = number_some(with_words(known, 2), some, length, numbers + i);
        else known.count = number_some(known, some, length, numbers + i);
    }
    return known.count;
}

/* For codes below `limit`, which need no hash. Returns how many are distinct, or -1 if there was no memory. */
static ptrdiff_t number_codes(const int *codes, ptrdiff_t count, ptrdiff_t limit, int *numbers, int *distinct) {
    int *slots = calloc(limit + 1, sizeof(int)), found = 0;
    if (!slots) return -1;
    for (ptrdiff_t i = 0; i < count; i++) {
        if (i + CODES_AHEAD < count) __builtin_prefetch(slots + codes[i + CODES_AHEAD]);
        int *slot = slots + codes[i];
        if (!*slot) {
            distinct[found] = codes[i];
            *slot = ++found;
        }
        numbers[i] = *slot - 1;
    }
    free(slots);
    return found;
}
