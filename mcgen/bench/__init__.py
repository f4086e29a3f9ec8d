"""Speed, as ratios to honest peers in the same run."""
