/* The kernels for any processor. Every x86-64 and 64-bit ARM has vectors of two doubles. */
#include "kernels.h"

#define LANES 2
#define KERNEL_SET baseline_kernels
#include "kernel_set.h"
