#include "compiled.h"

enum { AHEAD = 3 }; /* rows */

HELPER void along_rows(int64_t channels, int64_t rows, int64_t columns, int64_t count,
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

/* Row by row all the same, as they lie in memory. */
HELPER void along_columns(int64_t channels, int64_t rows, int64_t columns, int64_t count,
                          const float images[channels][rows][columns], const uint8_t hidden[rows][columns],
                          int64_t left, const int64_t stretch[count][2], double sums[channels][count],
                          double shown[count])
{
    int64_t top = rows, bottom = 0;
    memset(sums, 0, channels * sizeof *sums), memset(shown, 0, count * sizeof *shown);
    if (left < 0 || left + count > columns)
        return;
    for (int64_t k = 0; k < count; k++) {
        top = stretch[k][0] < top ? stretch[k][0] : top;
        bottom = stretch[k][1] > bottom ? stretch[k][1] : bottom;
    }
    for (int64_t r = top < 0 ? 0 : top; r < bottom && r < rows; r++) {
        float shows[count + 1];
        for (int64_t k = 0; k < count; k++)
            shown[k] += shows[k] = (r >= stretch[k][0]) & (r < stretch[k][1]) & !hidden[r][left + k];
        for (int64_t c = 0; c < channels; c++)
            for (int64_t k = 0; k < count; k++)
                sums[c][k] += shows[k] * images[c][r][left + k];
    }
}

KERNEL _sums_along(int64_t channels, int64_t rows, int64_t columns, int64_t count,
                   const float images[channels][rows][columns], const uint8_t hidden[rows][columns],
                   int64_t axis, int64_t first, const int64_t stretch[count][2], double sums[channels][count],
                   double shown[count])
{
    if (axis)
        along_columns(channels, rows, columns, count, images, hidden, first, stretch, sums, shown);
    else
        along_rows(channels, rows, columns, count, images, hidden, first, stretch, sums, shown);
}
