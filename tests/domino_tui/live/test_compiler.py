"""What the app is told while the kernels are compiled."""

import pytest

from domino_tui.live import compiler
from domino_tui.live.compiler import Kernel


@pytest.mark.parametrize(
    ("cached", "expected"),
    [
        ([], ["1 of 2: the automaton", "2 of 2: the strip"]),
        ([Kernel.OTHER_RULES], ["2 of 2: the strip"]),
        ([Kernel.OTHER_RULES, Kernel.DISPLAY], []),
    ],
)
def test_each_kernel_that_must_be_compiled_is_announced_with_its_place(monkeypatch, cached, expected):
    monkeypatch.setattr(compiler, "_load_from_cache", lambda kernel: kernel in cached)
    monkeypatch.setattr(compiler, "_compile_in_child_process", lambda kernel: None)
    monkeypatch.setattr(compiler, "_load_or_compile", lambda kernel: None)
    announced = []
    compiler.prepare([Kernel.OTHER_RULES, Kernel.DISPLAY], announced.append)
    assert [str(compilation) for compilation in announced] == expected
