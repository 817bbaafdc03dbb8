"""The run directory: checkpoints, the history and the serial reader."""
