"""The model layer's one error."""


class ModelError(ValueError):
    """A declaration or its values cannot be used. The message names the cause and the remedy."""
