"""The error and the warning that every layer raises for the user."""


class InputError(ValueError):
    """Bad input. The message names the place and the cure; commands print it and exit with 2."""


class ShockfluxWarning(UserWarning):
    """Input that is accepted but doubtful. Commands print it to standard error."""
