"""What the scripts share: the theory that belongs to a run, and what is measured from it."""
