"""What is solved: the equations and their initial data."""
