#include "compiled.h"

KERNEL _whitened(int64_t count, int64_t channels, int64_t n, const float images[restrict count][channels][n],
                 const float direction[restrict channels][n], const float leniency[restrict n],
                 const float scale[restrict n], float whitened[restrict count][channels][n])
{
    for (int64_t k = 0; k < count && channels; k++) {
        float *along = whitened[k][channels - 1]; /* which is written last */
        memset(along, 0, sizeof(float[n]));
        for (int64_t c = 0; c < channels; c++)
            for (int64_t i = 0; i < n; i++)
                along[i] += images[k][c][i] * direction[c][i];
        for (int64_t c = 0; c < channels; c++)
#pragma omp simd
            for (int64_t i = 0; i < n; i++)
                whitened[k][c][i] = scale[i] * (images[k][c][i] - along[i] * leniency[i] * direction[c][i]);
    }
}
