"""Serial scripts that turn runs into the results of the paper."""
