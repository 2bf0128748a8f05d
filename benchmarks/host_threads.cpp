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

#include "draw.cu"
#undef DEVICE
#include "examine.cu"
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
    std::vector<std::jthread> running;
    for (unsigned thread = 0; thread < threads; thread++)
        running.emplace_back([=] {
            threadIdx.x = thread;
            for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
                call(kernel, words, std::index_sequence_for<T...>());
                __syncthreads();  // The next block gets the same shared memory.
            }
        });
    return true;
}

extern "C" bool launch(const char *name, unsigned blocks, unsigned threads, const unsigned long long *words, size_t count) {
    if (!std::strcmp(name, "draw_samples")) return run(draw_samples, blocks, threads, words, count);
    if (!std::strcmp(name, "examine_nodes")) return run(examine_nodes, blocks, threads, words, count);
    return !std::strcmp(name, "stay_chances") && run(stay_chances, blocks, threads, words, count);
}
