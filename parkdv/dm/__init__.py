"""The periodic grid, its distribution over ranks, and its transform."""
