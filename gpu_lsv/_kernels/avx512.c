/* The kernels for x86-64 processors with avx512f,avx512dq,avx512vl,avx512bw,fma. */
#include "kernels.h"

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl,avx512bw,fma")
#endif

#define LANES 8
#define KERNEL_SET avx512_kernels
#include "kernel_set.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
