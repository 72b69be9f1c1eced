"""The one error that users are meant to see."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message is one line: the cause, then the cure.

    The command line prints it without a traceback and exits with status 2.
    """
