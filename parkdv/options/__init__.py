"""The table of options, their values and expressions, parsing and help."""
