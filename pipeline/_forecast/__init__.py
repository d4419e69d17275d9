"""Forecasts, and their scores on past data."""
