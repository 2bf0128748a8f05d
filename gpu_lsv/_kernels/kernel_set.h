/* All the kernels, for vectors of LANES doubles, under the name KERNEL_SET. */
#include "vectors.h"

/* For the parts of the CUDA sources that serve here too. */
#define ON_CPU
#define DEVICE INLINE

#include "draw.h"
#include "seed.h"
#include "examine.h"
#include "stationary.h"
#include "gth.h"
#include "sums.h"

#include "climb.h"
#include "merge.h"

const Kernels KERNEL_SET = {
    .examine_scratch_size = examine_scratch_size,
    .examine_nodes = examine_nodes,
    .draw_samples = draw_samples,
    .seed_samples = seed_samples,
    .invert_laplacian = invert_laplacian,
    .stationary = stationary,
    .stay_chances = stay_chances,
    .link_table = link_table,
    .links_below = links_below,
    .climb = climb,
    .merge_down = merge_down,
};
