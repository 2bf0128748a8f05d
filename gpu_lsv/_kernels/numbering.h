/* Numbers 64-bit keys as they first appear: the twin of pandas' `factorize`. The keys must be well mixed. */
#define KEYS_AHEAD 16 /* asking for a slot so early hides the wait for memory */
#define FIRST_BITS 12

typedef struct {
    unsigned long long key;
    long long number; /* from 1; 0 marks a free slot */
} Slot;

static inline Slot *slot_for(Slot *slots, int bits, unsigned long long key) {
    size_t place = key >> (64 - bits);
    while (slots[place].number && slots[place].key != key) place = (place + 1) & (((size_t)1 << bits) - 1);
    return slots + place;
}

/* A table of twice the size with the same keys, or NULL. The old one is freed. */
static Slot *doubled(Slot *slots, int bits) {
    Slot *larger = calloc((size_t)2 << bits, sizeof(Slot));
    for (size_t j = 0; larger && j < (size_t)1 << bits; j++)
        if (slots[j].number) *slot_for(larger, bits + 1, slots[j].key) = slots[j];
    free(slots);
    return larger;
}

/* `first` begins with the place where each number first occurs. */
static int number_keys(const unsigned long long *keys, ptrdiff_t count, long long *numbers, long long *first) {
    int bits = FIRST_BITS;
    long long distinct = 0;
    Slot *slots = calloc((size_t)1 << bits, sizeof(Slot));
    for (ptrdiff_t i = 0; slots && i < count; i++) {
        if (i + KEYS_AHEAD < count) __builtin_prefetch(slots + (keys[i + KEYS_AHEAD] >> (64 - bits)));
        Slot *slot = slot_for(slots, bits, keys[i]);
        if (!slot->number) first[distinct] = i, *slot = (Slot){keys[i], ++distinct};
        numbers[i] = slot->number - 1;
        if (distinct >> (bits - 1)) slots = doubled(slots, bits++);
    }
    const int had_memory = slots != NULL;
    free(slots);
    return had_memory;
}
