"""Plain NumPy statements of the model, which share no code with the package."""

import numpy as np


def closed_form(antennas, degrees, epsilon):
    tail, rest = -np.log(epsilon), antennas - 1
    loss = np.radians(degrees) ** 2 * (rest + 2 * np.sqrt(tail * rest) + 2 * tail)
    return max(1.0, antennas - loss)


def amplitudes(scenario):
    return 10 ** (np.broadcast_to(scenario.antenna_offset_db, scenario.antennas) / 20)


def covariance(scenario):
    correlation = np.array(scenario.phase_correlation)
    if correlation.ndim == 0:
        index = np.arange(scenario.antennas)
        correlation = correlation ** np.abs(np.subtract.outer(index, index))
    return np.radians(scenario.phase_std_deg) ** 2 * correlation


def paper_terms(scenario, outer):
    """ΣZ and Q for a matrix W, entry by entry as the paper defines them."""
    received = np.diag(amplitudes(scenario)) @ outer @ np.diag(amplitudes(scenario))
    curvature = received.copy()
    for row in range(scenario.antennas):
        curvature[row, row] -= received[row].sum()
    values, vectors = np.linalg.eigh(covariance(scenario))
    root = vectors @ np.diag(np.sqrt(np.maximum(values, 0))) @ vectors.T
    return received.sum(), root @ curvature @ root


def paper_bound(scenario, outer):
    error_free, quadratic = paper_terms(scenario, outer)
    spread, top = np.linalg.norm(quadratic), max(0, -np.linalg.eigvalsh(quadratic)[0])
    log = np.log(scenario.epsilon)
    return error_free + np.trace(quadratic) - 2 * np.sqrt(-log) * spread + 2 * log * top


def drawn_gains(scenario, beam, draws, seed=1):
    mean = np.zeros(scenario.antennas)
    errors = np.random.default_rng(seed).multivariate_normal(mean, covariance(scenario), draws)
    return np.abs(np.exp(1j * errors) @ (np.conj(beam) * amplitudes(scenario))) ** 2
