"""The errors and the warning that users meet. Each message names a cause and a remedy."""


class HybridsimError(Exception):
    """The work could not be done, for example because a disk is full."""


class InputError(HybridsimError, ValueError):
    """A config, an argument or a file given by the user is at fault."""


class Unfinished(HybridsimError):
    """Part of a sweep has yet to be run."""


class HybridsimWarning(UserWarning):
    """The work goes on, but its numbers may not mean what the user expects."""
