"""The ways in which a job, or a piece of it, can fail."""

import os


class UserError(Exception):
    """The job cannot be done. The message is one line: the cause, then what to do."""


class Unreadable(Exception):
    """A piece of code is past a limit or makes no sense. It is skipped, with the message as the reason."""


class TooLarge(Unreadable):
    """A file is past the limit of size. git can still search it."""


class TooManyConfigurations(Unreadable):
    """It could be read if fewer options varied."""


class OutOfTime(BaseException):
    """The time budget is spent. Like Ctrl-C, it passes through whatever catches failures."""


def reason_for(error: Exception) -> str:
    """Why a piece of code is skipped. A bug of ours also costs only that piece."""
    if isinstance(error, UserError):
        raise error
    if isinstance(error, RecursionError):
        return "it nests too deeply"
    if isinstance(error, Unreadable):
        return str(error)
    if os.environ.get("COPRO_BOT_DEBUG"):
        raise error
    return f"copro-bot failed on it ({error!r}); please report this"
