"""What the public functions share: their parameters, recording a run, and finding a stored one."""
