"""Time stepping: the methods, one step of any of them, and the choice of its length."""
