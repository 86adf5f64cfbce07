"""Tests on Shapiro and Wilk's W."""
