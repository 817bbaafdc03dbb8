"""The one step loop, its way to advance, and what watches and guards it."""
