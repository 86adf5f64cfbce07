"""Tests that combine the p-values of others into one verdict."""
