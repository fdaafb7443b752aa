#include "compiled.h"

/* What a blurred ramp has more than a sharp one, in standard deviations. */
HELPER float rounding(float u) { return normal_density(u) - fabsf(u) * normal_tail(u); }

typedef struct { float level, by_depth, by_sigma; } Edge;

HELPER Edge edge_at(float depth_px, float sigma_px)
{
    float inner = (depth_px + 0.5f) / sigma_px, outer = (depth_px - 0.5f) / sigma_px;
    return (Edge){at_most(at_least(depth_px + 0.5f, 0), 1) + sigma_px * (rounding(inner) - rounding(outer)),
                  normal_below(inner) - normal_below(outer), normal_density(inner) - normal_density(outer)};
}

KERNEL _edge(int64_t n, const float depth_px[n], const float sigma_px[n], float level[restrict n])
{
    for (int64_t i = 0; i < n; i++)
        level[i] = edge_at(depth_px[i], sigma_px[i]).level;
}

KERNEL edge_slopes(int64_t lines, int64_t n, const float depth_px[lines * n], const float blurs_px[lines],
                   const double of_halo[2], float found[restrict 5][lines * n])
{
    float share = of_halo[0], halo_px = of_halo[1];
    for (int64_t l = 0; l < lines; l++)
        for (int64_t i = 0; i < n; i++)
            found[0][l * n + i] = blurs_px[l]; /* so that one loop runs over all pixels */
#pragma omp simd
    for (int64_t i = 0; i < lines * n; i++) {
        Edge core = edge_at(depth_px[i], found[0][i]), halo = edge_at(depth_px[i], halo_px);
        found[0][i] = core.level + share * (halo.level - core.level);
        found[1][i] = core.by_depth + share * (halo.by_depth - core.by_depth);
        found[2][i] = (1 - share) * core.by_sigma;
        found[3][i] = halo.level - core.level;
        found[4][i] = share * halo.by_sigma;
    }
}
