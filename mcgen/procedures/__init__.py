"""What a statistic is, and the register of all of them."""
