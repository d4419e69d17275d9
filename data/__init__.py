"""Bundled example series and study files."""
