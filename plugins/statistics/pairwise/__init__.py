"""Tests that sum over all pairs of rows, in one shared pass."""
