"""The dialog that starts a run with another size, seed or rule."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Label, OptionList, Static

from domino_tui.shell.dialog import Dialog
from domino_tui.text.presets import PRESETS, Preset
from domino_tui.text.typed import count, number
from engine import InputError, Rule
from engine.checks import MAX_SEED, MAX_SIZE, whole

_FIELDS = {
    "size": ("size", "cells on the ring, 1 to 1e9"),
    "seed": ("seed", "blank for a random one"),
    "nu": ("ν", "chance that an empty cell fills"),
    "mu": ("μ", "a cluster of i cells that is hit"),
    "gamma": ("γ", "  empties with chance μ/i^γ"),
}
_RULE = ("nu", "mu", "gamma")
# The list's entries: no preset, and then each.
_OPTIONS = [None, *PRESETS.values()]


class Choice(NamedTuple):
    size: int
    seed: int | None
    rule: Rule
    preset: Preset | None = None


class Parameters(Dialog[Choice]):
    """Enter runs just what the fields say. A preset fills in those that have not been typed in."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    current: Choice

    def __init__(self, plain: bool) -> None:
        super().__init__(plain)
        self._typed: set[str] = set()

    def compose(self) -> ComposeResult:
        with self.box("Parameters", "Tab moves · Enter starts a new run · Esc cancels"):
            for name, (label, meaning) in _FIELDS.items():
                with Horizontal(classes="field"):
                    yield Label(self.spell(label))
                    field = Input(id=name, compact=True, max_length=40)
                    field.cursor_blink = False
                    yield field
                    yield Label(self.spell(meaning), classes="quiet")
            yield Label("Presets fill in what you have not typed, and set the pace and zoom", classes="heading")
            yield OptionList(*(Text(self._row(preset)) for preset in _OPTIONS), compact=True)
            yield Static(id="problem", markup=False)

    def on_screen_resume(self) -> None:
        self._typed.clear()
        self._fill(None)
        self.query_one("#problem", Static).update("")
        self.query_one(OptionList).highlighted = 0
        size = self.query_one("#size", Input)
        self.set_focus(size)
        size.select_all()

    def on_input_changed(self, event: Input.Changed) -> None:
        self._typed.add(event.input.id or "")

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        if self.focused is event.option_list:
            self._fill(_OPTIONS[event.option_index])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._fill(_OPTIONS[event.option_index])
        self.on_input_submitted()

    def on_input_submitted(self) -> None:
        try:
            size = whole("size", self._read("size", count), 1, MAX_SIZE)
            seed = whole("seed", self._read("seed", count), 0, MAX_SEED) if self._text("seed") else None
            rule = self.current.rule  # It may be a table, which the fields cannot express.
            if {name: self._text(name) for name in _RULE} != _written(rule):
                rule = Rule(**{name: self._read(name, number) for name in _RULE})
        except InputError as error:
            self.query_one("#problem", Static).update(self.spell(str(error)))
            return
        if self.is_active:
            self.dismiss(Choice(size, seed, rule, _OPTIONS[self.query_one(OptionList).highlighted or 0]))

    def _row(self, preset: Preset | None) -> str:
        if preset is None:
            return f"{'None':<15}the values above"
        model = self.spell(f"N={preset.size} μ={preset.mu:g} γ={preset.gamma:g}")
        return f"{preset.title:<15}{model:<25}{preset.shows}"

    def _fill(self, preset: Preset | None) -> None:
        size, seed, rule, _ = self.current
        if preset:
            size, rule = preset.size, Rule(preset.nu, preset.mu, preset.gamma)
        for name, text in {"size": str(size), "seed": str(seed), **_written(rule)}.items():
            field = self.query_one(f"#{name}", Input)
            if name not in self._typed:
                with field.prevent(Input.Changed):
                    field.value = text

    def _text(self, name: str) -> str:
        return self.query_one(f"#{name}", Input).value.strip()

    def _read(self, name: str, kind: Callable[[str], Any]) -> Any:
        try:
            return kind(self._text(name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from error


def _written(rule: Rule) -> dict[str, str]:
    written = {name: f"{getattr(rule, name):.15g}" for name in _RULE}
    return written | ({"mu": "table"} if rule.table else {})
