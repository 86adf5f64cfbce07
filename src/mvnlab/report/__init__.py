"""Plots, HTML reports and the search for outlying rows, made from plain rows and arrays."""
