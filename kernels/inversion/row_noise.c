#include "compiled.h"

enum { AHEAD = 3 }; /* rows */

KERNEL _sums_along_rows(int64_t channels, int64_t rows, int64_t columns, int64_t count,
                        const float images[channels][rows][columns], const uint8_t hidden[rows][columns],
                        int64_t top, const int64_t stretch[count][2], double sums[channels][count],
                        double shown[count])
{
    for (int64_t k = 0; k < count; k++) {
        int64_t r = top + k, first = stretch[k][0] < 0 ? 0 : stretch[k][0], hidden_ones = 0;
        int64_t end = r < 0 || r >= rows ? 0 : stretch[k][1] < columns ? stretch[k][1] : columns;
        float shows[columns + 1];
        for (int64_t i = first; i < end; i++)
            hidden_ones += hidden[r][i], shows[i] = !hidden[r][i];
        shown[k] = end > first ? end - first - hidden_ones : 0;
        for (int64_t c = 0; c < channels; c++) {
            for (int64_t i = first; i < end + 15 && r + AHEAD < rows; i += 16) /* each stretch misses the cache */
                __builtin_prefetch(&images[c][r + AHEAD][i]);
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int64_t i = first; i < end; i++)
                sum += shows[i] * images[c][r][i];
            sums[c][k] = sum;
        }
    }
}
