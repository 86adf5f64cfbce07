"""The built-in statistics, by family, and what several families share."""
