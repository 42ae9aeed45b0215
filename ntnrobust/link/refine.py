"""Takes a beam to a local maximum of its guarantee, to far more digits than SCS gives.

The guarantee has kinks where the largest eigenvalue is repeated or a weight is 0, and its maxima
lie on them. Logarithmic barriers smooth both, and Newton's method follows them as they vanish.
"""

import numpy as np

from ntnrobust.link.array import AntennaArray, unit
from ntnrobust.model.arrays import Floats

BARRIERS = tuple(10.0**-digits for digits in range(4, 15))  # μ·M, relative to the peak gain
ROUGH_BARRIERS = BARRIERS[:2]  # enough to tell local maxima apart
MAX_STEPS = 40


class Smoothed:
    """Minus the guarantee of a beam, relative to the peak gain, with barriers of weight μ."""

    def __init__(self, array: AntennaArray, weights: Floats, tail: float, barrier: float) -> None:
        self.weights, self.tail, self.barrier = weights, tail, barrier
        self.amplitude = array.matched_weights
        received = self.amplitude * weights  # u
        self.total = received.sum()  # s
        self.centred = array.error_factor - received @ array.error_factor / self.total
        quadratic = self.total * (self.centred.T * received) @ self.centred  # S
        self.values, self.vectors = np.linalg.eigh(quadratic)
        self.spread = np.linalg.norm(self.values)
        self.gaps = _gaps(self.values, 2 * tail / barrier)  # y − λ
        top = self.values[-1] + self.gaps[-1]  # y
        loss = self.values.sum() + 2 * np.sqrt(tail) * self.spread + 2 * tail * top
        walls = np.log(self.gaps).sum() + np.log(weights).sum()
        self.value = loss - self.total**2 - barrier * walls

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and Hessian in the weights."""
        values, total, barrier = self.values, self.total, self.barrier
        # In the eigenvectors' basis ∂S/∂uₖ = S/s + s·wₖwₖᵀ, where wₖ is row k of `rows`.
        rows = self.centred @ self.vectors
        moves = values / total + total * rows**2  # ∂λ/∂u
        norm_weight = 2 * np.sqrt(self.tail) / self.spread
        prices = 1 + norm_weight * values + barrier / self.gaps

        def bending(scale: Floats, direction: Floats) -> Floats:
            """tr(D·∂ₖS·D·∂ₗS) for D = diag(scale), less its part along the direction."""
            cross = rows**2 @ (scale**2 * values)
            whole = np.sum((scale * values / total) ** 2) + cross + cross[:, None]
            whole += (total * (rows * scale) @ rows.T) ** 2
            along = moves @ (scale * direction) / np.linalg.norm(direction)
            return whole - np.outer(along, along)

        priced = (rows * prices) @ rows.T
        hessian = np.diag(priced) + np.diag(priced)[:, None] - 2 * priced - 2
        hessian += norm_weight * bending(np.ones_like(values), values)
        hessian += barrier * bending(1 / self.gaps, 1 / self.gaps)
        gradient = self.amplitude * (moves @ prices - 2 * total) - barrier / self.weights
        hessian *= np.outer(self.amplitude, self.amplitude)
        return gradient, hessian + np.diag(barrier / self.weights**2)


def refine(
    array: AntennaArray, weights: Floats, epsilon: float, barriers: tuple[float, ...] = BARRIERS
) -> Floats:
    """Weights near the given ones, with a guarantee that no small change improves."""
    tail = -np.log(epsilon)
    weights = unit(np.maximum(weights, 1e-4))
    for barrier in barriers:
        point = Smoothed(array, weights, tail, barrier / array.antennas)
        for _ in range(MAX_STEPS):
            better = _newton_step(array, point)
            if better is None:
                break
            point = better
        weights = point.weights
    return weights


def _newton_step(array: AntennaArray, point: Smoothed) -> Smoothed | None:
    """A better point on the unit sphere, or None if this one is as good as its barrier allows."""
    weights = point.weights
    gradient, hessian = point.derivatives()
    radial = gradient @ weights
    # The largest weight follows from the others, which keeps each wall on an axis of its own.
    pivot = int(np.argmax(weights))
    basis = np.delete(np.eye(len(weights)), pivot, axis=1)
    basis[pivot] = -np.delete(weights, pivot) / weights[pivot]
    hessian = basis.T @ (hessian - radial * np.eye(len(weights))) @ basis
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-30))
    values, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
    # Taking the size of each curvature makes the step lead downhill near a saddle too.
    slope = vectors.T @ (scale * (basis.T @ gradient))
    reduced = slope / np.maximum(np.abs(values), 1e-15)
    decrement = slope @ reduced
    if decrement < max(0.05 * point.barrier, 1e-15):
        return None
    step = -basis @ (scale * (vectors @ reduced))
    length = min(1.0, 0.9 / max(np.max(-step / weights), 1e-9))
    for _ in range(20):
        trial = Smoothed(array, unit(weights + length * step), point.tail, point.barrier)
        if trial.value < point.value - 0.01 * length * decrement:
            return trial
        length /= 3
    return None


def _gaps(values: Floats, price: float) -> Floats:
    """y − λ, for the y above all λ at which Σ 1/(y − λ) equals the price."""
    gaps = values[-1] - values + 1 / price
    for _ in range(50):
        inverse = 1 / gaps
        total = inverse.sum()
        if total < price * (1 + 1e-13):
            break
        # Newton's method on 1/Σ, which is concave and nearly straight, so it never overshoots.
        gaps = gaps + total * (total / price - 1) / (inverse @ inverse)
    return gaps
