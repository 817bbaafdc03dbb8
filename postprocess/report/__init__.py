"""The serial half of `parkdv paper`: the scorecard, the figures and the HTML report."""
