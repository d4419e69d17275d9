"""Surveillance files in, case series out."""
