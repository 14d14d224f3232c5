"""The dialog that starts a run with another size, seed or rule."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Label, OptionList, Static

from domino_tui.shell.dialog import Dialog
from domino_tui.text.typed import count, number
from engine import InputError, Rule
from engine.checks import MAX_SEED, MAX_SIZE, whole

PRESETS = {
    "Paper": (Rule(), "no rebounds; an exponential law"),
    "Sticky": (Rule(1, 0.25), "a denser ring; still exponential"),
    "Inverse size": (Rule(1, 0.25, 1), "closed forms; a long tail"),
    "Power law": (Rule(1, 0.05, 1), "near critical; best from size 1e4"),
    "Locked": (Rule(1, 0.5, 2), "mostly full; rare whole-ring events"),
    "Quasi-periodic": (Rule(1, 0.001), "regular great events, at size 500"),
}
_FIELDS = {
    "size": ("size", "cells on the ring, 1 to 1e9"),
    "seed": ("seed", "blank for a random one"),
    "nu": ("ν", "chance that an empty cell fills"),
    "mu": ("μ", "a cluster of i cells that is hit"),
    "gamma": ("γ", "  empties with chance μ/i^γ"),
}


class Choice(NamedTuple):
    size: int
    seed: int | None
    rule: Rule


class Parameters(Dialog[Choice]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    current: Choice

    def compose(self) -> ComposeResult:
        with self.box("Parameters", "Tab moves · Enter starts a new run · Esc cancels"):
            for name, (label, meaning) in _FIELDS.items():
                with Horizontal(classes="field"):
                    yield Label(self.spell(label))
                    field = Input(id=name, compact=True, max_length=40)
                    field.cursor_blink = False
                    yield field
                    yield Label(self.spell(meaning), classes="quiet")
            yield Label("Presets", classes="heading")
            rows = (f"{name:<15}{self.spell(str(rule)):<19} {effect}" for name, (rule, effect) in PRESETS.items())
            yield OptionList(*map(Text, rows), compact=True)
            yield Static(id="problem", markup=False)

    def on_screen_resume(self) -> None:
        self._write({"size": str(self.current.size), "seed": str(self.current.seed), **_written(self.current.rule)})
        self.query_one("#problem", Static).update("")
        self.query_one(OptionList).highlighted = 0
        size = self.query_one("#size", Input)
        self.set_focus(size)
        size.select_all()

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        if self.focused is event.option_list:
            self._fill(event.option_index)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._fill(event.option_index)
        self.on_input_submitted()

    def on_input_submitted(self) -> None:
        try:
            size = whole("size", self._read("size", count), 1, MAX_SIZE)
            seed = whole("seed", self._read("seed", count), 0, MAX_SEED) if self._text("seed") else None
            names = list(_written(self.current.rule))
            untouched = {name: self._text(name) for name in names} == _written(self.current.rule)
            rule = self.current.rule if untouched else Rule(**{name: self._read(name, number) for name in names})
        except InputError as error:
            self.query_one("#problem", Static).update(self.spell(str(error)))
        else:
            if self.is_active:
                self.dismiss(Choice(size, seed, rule))

    def _fill(self, preset: int) -> None:
        self._write(_written(list(PRESETS.values())[preset][0]))

    def _write(self, texts: dict[str, str]) -> None:
        for name, text in texts.items():
            self.query_one(f"#{name}", Input).value = text

    def _text(self, name: str) -> str:
        return self.query_one(f"#{name}", Input).value.strip()

    def _read(self, name: str, kind: Callable[[str], Any]) -> Any:
        try:
            return kind(self._text(name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error


def _written(rule: Rule) -> dict[str, str]:
    written = {name: f"{getattr(rule, name):.15g}" for name in ("nu", "mu", "gamma")}
    return written | ({"mu": "table"} if rule.table else {})
