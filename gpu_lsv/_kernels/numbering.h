/* Numbers the cells of a long table as they first appear. */
#define CELLS_AT_ONCE 256 /* asking for so many slots together hides the wait for memory */
#define MIXER 0x9E3779B97F4A7C15ull /* 2**64 over the golden ratio: its multiples spread evenly */
#define UNROLLED static inline __attribute__((always_inline)) /* so that a constant width removes the loops over words */

typedef unsigned long long Word;

/* The distinct cells so far, each `words` long, and a hash table of their numbers. */
typedef struct {
    Word *cells;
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

UNROLLED int has_number(Known known, const Word *cell, int number) {
    Word difference = 0;
    for (ptrdiff_t j = 0; j < known.words; j++) difference |= cell[j] ^ known.cells[number * known.words + j];
    return !difference;
}

/* The slot that has this cell's number, or the free one that should get it. */
UNROLLED int *slot_for(Known known, const Word *cell, size_t place) {
    while (known.slots[place] && !has_number(known, cell, known.slots[place] - 1))
        place = (place + 1) & (((size_t)1 << known.bits) - 1);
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
    for (ptrdiff_t i = 0; i < count; i++) __builtin_prefetch(known.cells + Py_MAX(known.slots[homes[i]] - 1, 0) * words);
    for (ptrdiff_t i = 0; i < count; i++) {
        int *slot = slot_for(known, cells + i * words, homes[i]);
        if (!*slot) {
            memmove(known.cells + known.count * words, cells + i * words, words * sizeof(Word));
            *slot = ++known.count;
        }
        numbers[i] = *slot - 1;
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

/* Whether the slots hold as many numbers as there are known cells, all in range. Then a search always ends. */
static int has_sound_slots(Known known) {
    const unsigned most = known.count;
    unsigned taken = 0, is_within = 1;
    for (size_t j = 0; j < (size_t)1 << known.bits; j++) {
        taken += known.slots[j] != 0;
        is_within &= (unsigned)known.slots[j] <= most;
    }
    return is_within && taken == most;
}

/* For codes below `limit`, which need no hash. Returns how many are distinct, or -1 if there was no memory. */
static ptrdiff_t number_codes(const int *codes, ptrdiff_t count, ptrdiff_t limit, int *numbers, int *distinct) {
    int *slots = calloc(limit + 1, sizeof(int)), found = 0;
    if (!slots) return -1;
    for (ptrdiff_t i = 0; i < count; i++) {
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
