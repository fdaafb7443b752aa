"""The two pieces that the verdict's Gauss–Newton fits share.

SciPy's `least_squares` takes longer to set up than these fits take to run, so only its solvers are used.
"""

import numpy as np

from .arrays import Floats
from .compiled import compiled

MAD_TO_SD = 1.4826  # for normal noise


@compiled("f8[n,n] f8[n] f8[n] -> f8[n]")
def bounded_step(normal: Floats, gradient: Floats, lowest: Floats) -> Floats:
    """The step s ≥ `lowest` that minimises ½ sᵀ `normal` s − `gradient` · s.

    `normal` is positive definite, and the unknowns without a bound, marked −∞, come first.
    """
    from scipy import linalg, optimize  # slow to import, and the C twin needs neither

    scale, free = np.sqrt(normal.diagonal()), int(np.isinf(lowest).sum())
    root = linalg.cholesky(normal / np.outer(scale, scale), check_finite=False)
    target = linalg.solve_triangular(root, gradient / scale, trans=1, check_finite=False)
    step = lowest * scale
    if free < step.size:
        bounded = root[free:, free:]
        above, _ = optimize.nnls(bounded, target[free:] - bounded @ step[free:], maxiter=30 * step.size)
        step[free:] += above
    rest = target[:free] - root[:free, free:] @ step[free:]
    step[:free] = linalg.solve_triangular(root[:free, :free], rest, check_finite=False)
    return step / scale


def robust_weights(residuals: Floats, sd: Floats | float) -> Floats:
    """Geman–McClure's weights over the variance: nearly 1/sd² for noise, and nearly 0 beyond ten `sd`."""
    return 1 / np.square(sd * (1 + np.square(residuals / (4 * sd))))
