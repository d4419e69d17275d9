"""Vaccination scenarios on a fitted posterior."""
