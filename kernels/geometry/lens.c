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

HELPER float weighed(int64_t n, const float weights[n], const float values[n])
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < n; i++)
        sum += weights[i] * values[i];
    return sum;
}

KERNEL _across_edges(int64_t lines, int64_t n, const float values[lines][n], const float depth_px[lines][n],
                     const float weights[lines][n], const float blurs_px[lines], const double of_halo[2],
                     float rest[restrict lines][n], float slopes[restrict 4][lines][n])
{
    float share = of_halo[0], halo_px = of_halo[1], lever[n + 1];
    /* Each pixel's blur, and then the edge's shape, wait in `rest`. */
    float *restrict shapes = rest[0], (*restrict flat)[lines * n] = (void *)slopes;
    for (int64_t l = 0; l < lines; l++)
        for (int64_t i = 0; i < n; i++)
            shapes[l * n + i] = blurs_px[l];
#pragma omp simd
    for (int64_t i = 0; i < lines * n; i++) {
        float at_px = ((const float *)depth_px)[i];
        Edge core = edge_at(at_px, shapes[i]), halo = edge_at(at_px, halo_px);
        shapes[i] = core.level + share * (halo.level - core.level);
        flat[0][i] = core.by_depth + share * (halo.by_depth - core.by_depth);
        flat[1][i] = (1 - share) * core.by_sigma;
        flat[2][i] = halo.level - core.level;
        flat[3][i] = share * halo.by_sigma;
    }
    for (int64_t l = 0; l < lines; l++) {
        float *shape = shapes + l * n, total = 1e-30f, own[n + 1], contrast = 1;
        for (int64_t i = 0; i < n; i++)
            total += weights[l][i], own[i] = values[l][i];
        float mean = weighed(n, weights[l], shape) / total;
        for (int64_t i = 0; i < n; i++)
            shape[i] -= mean, lever[i] = weights[l][i] / total * shape[i];
        float spread = weighed(n, lever, shape) + 1e-6f;
        for (int k = -1; k < 4; k++) {
            float *column = k < 0 ? own : flat[k] + l * n, level = weighed(n, weights[l], column) / total;
            for (int64_t i = 0; i < n; i++)
                column[i] -= level;
            float slope = weighed(n, lever, column) / spread;
            for (int64_t i = 0; i < n; i++)
                column[i] = contrast * (column[i] - slope * shape[i]);
            contrast = k < 0 ? slope : contrast;
        }
        memcpy(shape, own, sizeof(float[n]));
    }
}
