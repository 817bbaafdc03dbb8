"""Time stepping: the methods, step control, the loop and its monitors."""
