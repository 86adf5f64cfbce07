"""Measures of skewness and kurtosis, which several families of tests build on."""
