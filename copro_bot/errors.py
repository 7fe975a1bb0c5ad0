"""The two failures that are not bugs of ours."""


class UserError(Exception):
    """The job cannot be done. The message is one line: the cause, then what to do."""


class Unreadable(Exception):
    """A piece of code is past a limit or makes no sense. It is skipped, with the message as the reason."""
