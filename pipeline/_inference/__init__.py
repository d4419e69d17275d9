"""Least squares, MCMC and what follows from the draws."""
