/* The kernels for x86-64 processors with avx2,fma. */
#include "kernels.h"

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define KERNEL_SET avx2_kernels
#include "kernel_set.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
