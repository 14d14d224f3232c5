"""The exceptions for what can go wrong outside the program: bad input, and work that cannot go on."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message gives the cause in one line.

    Examples
    --------
    >>> from engine import Rule
    >>> Rule(mu=2)
    Traceback (most recent call last):
    engine.errors.InputError: mu must be a number from 1e-12 to 1, not 2
    """


class RunError(RuntimeError):
    """Work that had begun could not go on, for example because the disk is full or a worker was lost.

    Examples
    --------
    >>> from engine import Simulation
    >>> Simulation().save("absent/run.npz")
    Traceback (most recent call last):
    engine.errors.RunError: cannot write absent/run.npz: no such file or directory
    """


class NoTheory(InputError):
    """The requested theory does not hold for this rule, size or density. The message says why.

    Examples
    --------
    >>> from engine import Rule, theory
    >>> theory("paper", rule=Rule(gamma=2))
    Traceback (most recent call last):
    engine.errors.NoTheory: the balance equations need γ ≤ 1: above that, clusters grow to span the ring
    """
