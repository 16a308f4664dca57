"""The Ziv-Zakai bound on random bearings, after Zhang, Shi and Gu's "Ziv-Zakai Bound for DOAs
Estimation". Unlike a Cramér-Rao bound it knows the region, so it also holds below the threshold.
"""

import numpy as np
from scipy.special import gammainc, ndtr


def ziv_zakai(
    array_snrs: np.ndarray, snapshots: int, span: float, crb_trace: float, crb_sum: float
) -> float:
    """The least mean squared error of K sorted bearings, in degrees squared.

    `array_snrs` are x_k, each target's SNR times the number of sensors. The bearings are uniform
    over `span` = ζ degrees, and `crb_trace` and `crb_sum` are tr C and 1ᵀC1 for their stochastic
    CRB C. With T snapshots and S = Σ (x_k / (2 + x_k))²:

        P = exp(T Σ ln(4 (1 + x_k) / (2 + x_k)²) + T S) Q(√(2 T S))
        MSE ≥ 2 P K ζ² / ((K + 1)² (K + 2)) + Γ(3/2, min(T S, K² ζ² / (8 · 1ᵀC1))) tr C / K

    Q is the Gaussian tail, and Γ the regularised lower incomplete gamma function.

    It assumes independent bearings, and one threshold for all the targets. With a least separation,
    or unequal powers, it can pass the error of a guess, and is then no bound.
    """
    if not np.isfinite(crb_trace + crb_sum):
        return np.inf
    count, x = len(array_snrs), array_snrs
    evidence = snapshots * np.sum((x / (2 + x)) ** 2)
    log_overlap = snapshots * np.sum(np.log1p(x) - 2 * np.log1p(x / 2))
    wrong_lobe = np.exp(log_overlap + evidence) * ndtr(-np.sqrt(2 * evidence))
    guessing = count * span**2 / ((count + 1) ** 2 * (count + 2))
    right_lobe = gammainc(1.5, min(evidence, (count * span) ** 2 / (8 * crb_sum)))
    return float(2 * wrong_lobe * guessing + right_lobe * crb_trace / count)
