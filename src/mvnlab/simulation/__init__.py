"""What the simulating commands share: a design, its covariance, and summaries of null draws."""
