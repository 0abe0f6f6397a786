"""What the package raises and warns with."""


class InputError(ValueError):
    """A file, quote or setting that cannot be used. The message names the place and the cause."""


class FitWarning(UserWarning):
    """Something about a fit or its inputs that a user should look at."""
