"""Turn a NumPy function of one sample into a pack kernel."""
