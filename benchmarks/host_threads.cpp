// Runs the CUDA sources, unchanged, on the host: one thread for each CUDA thread, and one block after another.
// That tests their logic and their barriers. It says nothing of a GPU's speed.
#include <barrier>
#include <cmath>
#include <cstring>
#include <thread>
#include <utility>
#include <vector>

struct Index {
    unsigned x;
};
static thread_local Index threadIdx, blockIdx;
static Index blockDim, gridDim;
static std::barrier<> *block_barrier;

#define __global__
#define __device__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)
static void __syncthreads() {
    if (blockDim.x > 1) block_barrier->arrive_and_wait();
}
static double __dmul_rn(double a, double b) { return a * b; }
using std::fabs, std::fmax, std::fmin, std::log, std::sqrt;

#include "block.cu"

#include "draw.cu"
#include "examine.cu"
#include "invert.cu"
#include "stay.cu"

// As cuLaunchKernel does, take each argument from eight bytes, whatever its type.
template <typename T> static T from_word(const unsigned long long *word) {
    static_assert(sizeof(T) == 8);
    T value;
    std::memcpy(&value, word, 8);
    return value;
}

template <typename... T, size_t... I>
static void call(void (*kernel)(T...), const unsigned long long *words, std::index_sequence<I...>) {
    kernel(from_word<T>(words + I)...);
}

template <typename... T>
static bool run(void (*kernel)(T...), unsigned blocks, unsigned threads, const unsigned long long *words, size_t count) {
    if (count != sizeof...(T)) return false;
    std::barrier<> barrier(threads);
    block_barrier = &barrier;
    gridDim.x = blocks;
    blockDim.x = threads;
    const auto as_thread = [=](unsigned thread) {
        threadIdx.x = thread;
        for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
            call(kernel, words, std::index_sequence_for<T...>());
            __syncthreads();  // The next block gets the same shared memory.
        }
    };
    std::vector<std::jthread> others;
    for (unsigned thread = 1; thread < threads; thread++) others.emplace_back(as_thread, thread);
    as_thread(0);
    return true;
}

extern "C" bool launch(const char *name, unsigned blocks, unsigned threads, const unsigned long long *words, size_t count) {
    if (!std::strcmp(name, "draw_samples")) return run(draw_samples, blocks, threads, words, count);
    if (!std::strcmp(name, "examine_nodes")) return run(examine_nodes, blocks, threads, words, count);
    if (!std::strcmp(name, "invert_laplacians")) return run(invert_laplacians, blocks, threads, words, count);
    return !std::strcmp(name, "stay_chances") && run(stay_chances, blocks, threads, words, count);
}

#ifdef COUNT_READS
// Built with GCC's -fsanitize=kernel-address, each load calls one of these. They count the bytes that lie in the
// launch's arrays, which on a card are its global memory.
extern "C" {
unsigned long long array_bounds[64][2], array_count, bytes_read;

#define HOOK extern "C" __attribute__((no_sanitize("kernel-address"))) void
HOOK __asan_loadN_noabort(unsigned long long address, size_t size) {
    for (unsigned long long j = 0; j < array_count; j++)
        if (array_bounds[j][0] <= address && address < array_bounds[j][1]) bytes_read += size;
}
HOOK __asan_storeN_noabort(unsigned long long, size_t) {}
HOOK __asan_handle_no_return() {}
HOOK __asan_before_dynamic_init(const char *) {}
HOOK __asan_after_dynamic_init() {}
#define HOOKS(size)                                                                                        \
    HOOK __asan_load##size##_noabort(unsigned long long address) { __asan_loadN_noabort(address, size); } \
    HOOK __asan_store##size##_noabort(unsigned long long) {}
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
}
#endif
