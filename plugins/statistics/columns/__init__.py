"""Statistics of the columns as they stand, and of how each depends on the others."""
