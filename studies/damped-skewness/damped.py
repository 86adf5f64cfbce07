"""Mardia's skewness with the far rows damped. The tuning constant c says how strongly."""

import numpy as np

import mvnlab


def damped_skewness(sample, c):
    y = sample.whitened("any")
    weights = sample.squared_radii ** (-c / 2)
    moments = np.einsum("bi,bij,bik,bil->bjkl", weights, y, y, y) / sample.n
    return sample.n * (moments**2).sum(axis=(1, 2, 3))


@mvnlab.hookimpl
def mvnlab_statistics():
    return [mvnlab.Statistic("damped", damped_skewness, parameters={"c": 0.5})]
