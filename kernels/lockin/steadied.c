#include "compiled.h"

/* Of the three differences' median, or 0 if that is not steep. */
HELPER float steep_half(float one, float two, float three, float least)
{
    float half = at_most(at_least(two, at_most(one, three)), at_least(one, three)) / 2;
    return fabsf(half) > least ? half : 0;
}

KERNEL _add_moved(int64_t rows, int64_t columns, int64_t bands, int64_t channels,
                  const float picture[restrict rows][columns], double least,
                  const float moves[restrict bands][channels][2], float images[restrict channels][rows][columns])
{
    float down[columns], across[columns];
    for (int64_t r = 1; r < rows - 1; r++) {
        const float *above = picture[r - 1], *here = picture[r], *below = picture[r + 1];
        for (int64_t i = 1; i < columns - 1; i++) {
            down[i] = steep_half(below[i - 1] - above[i - 1], below[i] - above[i], below[i + 1] - above[i + 1], least);
            across[i] = steep_half(above[i + 1] - above[i - 1], here[i + 1] - here[i - 1], below[i + 1] - below[i - 1], least);
        }
        for (int64_t c = 0; c < channels; c++) {
            const float *move = moves[r * bands / rows][c];
            for (int64_t i = 1; i < columns - 1; i++)
                images[c][r][i] += move[0] * down[i] + move[1] * across[i];
        }
    }
}
