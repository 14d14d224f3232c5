"""The dialog that starts a run with another size, seed or rule."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Label, OptionList, Static

from domino_tui.live.input_row import input_row
from domino_tui.shell.dialog import Dialog
from domino_tui.text.presets import PRESETS, Preset
from domino_tui.text.typed import count, number
from engine import InputError, Rule
from engine.checks import MAX_SEED, MAX_SIZE, checked_int

Value = TypeVar("Value")


class _Field(NamedTuple):
    id: str  # The id of its Input, and its name in an error message.
    label: str
    hint: str


_FIELDS = (
    _Field("size", "size", "cells on the ring, 1 to 1e9"),
    _Field("seed", "seed", "blank for a random one"),
    _Field("nu", "ν", "chance that an empty cell fills"),
    # The last two hints are read as one sentence.
    _Field("mu", "μ", "a cluster of i cells that is hit"),
    _Field("gamma", "γ", "  empties with chance μ/i^γ"),
)

# The rows of the list of presets. The first is for no preset.
_PRESET_OPTIONS = [None, *PRESETS.values()]
# The widths of that list's first two columns.
_TITLE_WIDTH = 15
_VALUES_WIDTH = 25


class Parameters(NamedTuple):
    """What a new run is started with."""

    size: int
    seed: int | None  # None for a random one.
    rule: Rule
    preset: Preset | None = None  # It sets the speed, the zoom and the theory.


class ParametersDialog(Dialog[Parameters]):
    """A form for the size, the seed and the rule, above a list of presets.

    The answer always has the values that the fields show. A preset only fills in those fields in which the user
    has not typed. Set `current` before each time that the dialog is shown.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
    ]

    current: Parameters  # Those of the run on the screen, with which the fields start.

    def __init__(self, ascii_only: bool) -> None:
        super().__init__(ascii_only)
        self._edited_ids: set[str | None] = set()  # The fields in which the user has typed.

    def compose(self) -> ComposeResult:
        with self.box("Parameters", "Tab moves · Enter starts a new run · Esc cancels"):
            for field in _FIELDS:
                yield input_row(field.id, self.spell(field.label), self.spell(field.hint))
            yield Label("Presets fill in what you have not typed, and set the speed and zoom", classes="heading")
            options = [Text(self._option_text(preset)) for preset in _PRESET_OPTIONS]
            yield OptionList(*options, compact=True)
            yield Static(id="problem", markup=False)

    def _option_text(self, preset: Preset | None) -> str:
        if preset is None:
            return "None".ljust(_TITLE_WIDTH) + "the values above"
        values = self.spell(f"N={preset.size} μ={preset.mu:g} γ={preset.gamma:g}")
        return preset.title.ljust(_TITLE_WIDTH) + values.ljust(_VALUES_WIDTH) + preset.shows

    # Events

    def on_screen_resume(self) -> None:
        """Start afresh each time that the dialog is shown."""
        self._edited_ids.clear()
        self._fill_fields(preset=None)
        self._show_error("")
        self.query_one(OptionList).highlighted = 0
        size_input = self._input("size")
        self.set_focus(size_input)
        size_input.select_all()

    def on_input_changed(self, event: Input.Changed) -> None:
        self._edited_ids.add(event.input.id)

    def on_input_submitted(self) -> None:
        self._submit()

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        is_the_users_doing = self.focused is event.option_list
        if is_the_users_doing:
            self._fill_fields(_PRESET_OPTIONS[event.option_index])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._fill_fields(_PRESET_OPTIONS[event.option_index])
        self._submit()

    # Filling the fields

    def _fill_fields(self, preset: Preset | None) -> None:
        """Put the preset's values, or else the current run's, into the fields in which the user has not typed."""
        size = self.current.size
        rule = self.current.rule
        if preset:
            size = preset.size
            rule = Rule(preset.nu, preset.mu, preset.gamma)
        texts = {"size": str(size), "seed": str(self.current.seed), **_rule_texts(rule)}

        for field_id, text in texts.items():
            if field_id not in self._edited_ids:
                field_input = self._input(field_id)
                with field_input.prevent(Input.Changed):  # This must not count as typing.
                    field_input.value = text

    # Reading the fields

    def _submit(self) -> None:
        """Close the dialog with the parameters in the fields, or show what is wrong with them."""
        try:
            parameters = self._read_parameters()
        except InputError as error:
            self._show_error(str(error))
            return
        if self.is_active:  # A second Enter may arrive after the first has closed the dialog.
            self.dismiss(parameters)

    def _read_parameters(self) -> Parameters:
        size = checked_int("size", self._parse("size", count), 1, MAX_SIZE)
        seed = None
        if self._text("seed"):
            seed = checked_int("seed", self._parse("seed", count), 0, MAX_SEED)
        preset = _PRESET_OPTIONS[self.query_one(OptionList).highlighted or 0]
        return Parameters(size, seed, self._read_rule(), preset)

    def _read_rule(self) -> Rule:
        # An unchanged rule is not read back from the fields. It may have a table, which they cannot express.
        current_texts = _rule_texts(self.current.rule)
        if all(self._text(field_id) == text for field_id, text in current_texts.items()):
            return self.current.rule
        return Rule(nu=self._parse("nu", number), mu=self._parse("mu", number), gamma=self._parse("gamma", number))

    def _parse(self, field_id: str, parser: Callable[[str], Value]) -> Value:
        """Return the value in a field, or raise an InputError that names the field."""
        try:
            return parser(self._text(field_id))
        except InputError as error:
            raise InputError(f"{field_id}: {error}") from error

    def _text(self, field_id: str) -> str:
        return self._input(field_id).value.strip()

    def _input(self, field_id: str) -> Input:
        return self.query_one(f"#{field_id}", Input)

    def _show_error(self, message: str) -> None:
        self.query_one("#problem", Static).update(self.spell(message))


def _rule_texts(rule: Rule) -> dict[str, str]:
    """Return what the three fields of a rule show for this one, by their ids."""
    return {
        "nu": f"{rule.nu:.15g}",
        "mu": "table" if rule.table else f"{rule.mu:.15g}",
        "gamma": f"{rule.gamma:.15g}",
    }
