"""The number of cores that the flags choose."""

from argparse import Namespace

from engine import InputError
from engine.checks import MAX_WORKERS, checked_int
from engine.machine import available_cores


def workers_of(arguments: Namespace) -> int:
    """Return the checked value of --workers, or the number of available cores if it has none."""
    if arguments.workers is None:
        return available_cores()
    if arguments.scheduler is not None:
        raise InputError("--workers is for this machine: with --scheduler, the cluster's own workers do the work")
    return checked_int("--workers", arguments.workers, 1, MAX_WORKERS)
