"""parkdv: weakly perturbed Korteweg–de Vries equations on very large periodic domains."""

__version__ = "0.1.0"
