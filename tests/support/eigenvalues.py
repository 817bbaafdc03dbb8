"""The bound states of ψ″ + Uψ = κ²ψ by a dense matrix, which shares no code with parkdv."""

import numpy as np
from scipy.linalg import circulant, eigvalsh


def deep_eigenvalues(u, spacing, least):
    """Every κ above `least`, by Fourier collocation. U must reach 8/κ beyond those states."""
    second = np.fft.ifft(-((2 * np.pi * np.fft.fftfreq(len(u), spacing)) ** 2)).real
    found = eigvalsh(circulant(second) + np.diag(u), subset_by_value=(least**2, np.inf))
    return np.sqrt(found[::-1])
