"""Options, errors, signals and timing: what every other layer stands on."""
