"""Tests on skewness and kurtosis."""
