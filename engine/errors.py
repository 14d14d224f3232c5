"""What can go wrong outside our code."""


class InputError(ValueError):
    """An argument or a file that cannot be used. The message names the cause, in one line."""


class RunError(RuntimeError):
    """Work that had begun could not go on: a full disk, a lost worker."""


class NoTheory(InputError):
    """The theory asked for does not hold for this rule, size or density. The message says why."""
