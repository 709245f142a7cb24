"""`shockflux publish`"""


def command() -> None:
    """Send recordings to the service as triggered records."""
    raise NotImplementedError
