"""Laws fitted by maximum likelihood, on plain arrays and inside traced functions alike."""
