#include "compiled.h"

/* The three steps' median, or 0 if that is too steep. */
HELPER float moving(float one, float two, float three, float steepest)
{
    float step = at_most(at_least(two, at_most(one, three)), at_least(one, three));
    return fabsf(step) < steepest ? step : 0;
}

KERNEL _add_moved(int64_t rows, int64_t columns, int64_t bands, int64_t channels,
                  const float picture[restrict rows][columns], double steepest,
                  const float per_step[restrict bands][channels][8], float images[restrict channels][rows][columns])
{
    float down[4][columns], across[columns]; /* the steps below the last four rows, and along this one */
    for (int64_t last = 0; last < rows - 1; last++) {
        const float *upper = picture[last], *lower = picture[last + 1];
        for (int64_t i = 1; i < columns - 1; i++)
            down[last % 4][i] = moving(lower[i - 1] - upper[i - 1], lower[i] - upper[i], lower[i + 1] - upper[i + 1], steepest);
        int64_t r = last - 1;
        if (r < 2)
            continue;
        const float *above = picture[r - 1], *here = picture[r], *below = picture[r + 1];
        for (int64_t i = 0; i < columns - 1; i++)
            across[i] = moving(above[i + 1] - above[i], here[i + 1] - here[i], below[i + 1] - below[i], steepest);
        const float *a = down[(r - 2) % 4], *b = down[(r - 1) % 4], *c = down[r % 4], *d = down[last % 4];
        for (int64_t channel = 0; channel < channels; channel++) {
            const float *w = per_step[r * bands / rows][channel];
            for (int64_t i = 2; i < columns - 2; i++)
                images[channel][r][i] += w[0] * a[i] + w[1] * b[i] + w[2] * c[i] + w[3] * d[i]
                    + w[4] * across[i - 2] + w[5] * across[i - 1] + w[6] * across[i] + w[7] * across[i + 1];
        }
    }
}
