"""Errors, ranks, signals and timing: what every other layer stands on."""
