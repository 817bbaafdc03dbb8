"""What chooses the box and the spacing, at the start and as the solution changes."""
