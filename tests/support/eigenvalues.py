"""The bound states of ψ″ + Uψ = κ²ψ by two textbook methods, which share no code with parkdv."""

import numpy as np
from scipy.linalg import circulant, eigvalsh, eigvalsh_tridiagonal
from scipy.signal import resample


def deep_eigenvalues(u, spacing, least):
    """Every κ above `least`, by Fourier collocation. U must reach 8/κ beyond those states."""
    second = np.fft.ifft(-((2 * np.pi * np.fft.fftfreq(len(u), spacing)) ** 2)).real
    found = eigvalsh(circulant(second) + np.diag(u), subset_by_value=(least**2, np.inf))
    return np.sqrt(found[::-1])


def by_differences(u, spacing, least):
    """The same for a long field, by second differences on two fine grids, extrapolated."""
    u = np.pad(u, int(8 / least / spacing))
    parts, found = int(np.ceil(max(4, 25 * spacing * np.abs(u).max() ** 0.5))), []
    for each in parts, 2 * parts:
        fine, weight = resample(u, each * len(u)), (each / spacing) ** 2
        matrix = fine - 2 * weight, np.full(len(fine) - 1, weight)
        found.append(
            eigvalsh_tridiagonal(*matrix, "v", (least**2 / 2, fine.max() + least**2))[::-1]
        )
    count = min(map(len, found))
    squares = (4 * found[1][:count] - found[0][:count]) / 3
    return np.sqrt(squares[squares > least**2])
