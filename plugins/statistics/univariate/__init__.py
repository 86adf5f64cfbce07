"""The skewness and kurtosis of single variables, which several families of tests build on."""
