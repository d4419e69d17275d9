"""Analysis and simulation of a model at given parameters."""
