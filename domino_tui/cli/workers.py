"""How many cores the flags choose."""

from argparse import Namespace

from engine import InputError
from engine.checks import MAX_WORKERS, whole
from engine.machine import available_cores


def workers_of(arguments: Namespace) -> int:
    if arguments.workers is None:
        return available_cores()
    if getattr(arguments, "scheduler", None) is not None:
        raise InputError("--workers is for this machine: with --scheduler, the cluster's own workers do the work")
    return whole("--workers", arguments.workers, 1, MAX_WORKERS)
