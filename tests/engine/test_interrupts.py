"""Holding back Ctrl-C."""

import signal

import pytest

from engine.interrupts import uninterrupted


def test_ctrl_c_acts_when_the_block_has_ended():
    has_ended = False
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        has_ended = True
    assert has_ended


def test_ctrl_c_that_is_ignored_stays_ignored():
    previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
        assert signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGINT, previous_handler)
