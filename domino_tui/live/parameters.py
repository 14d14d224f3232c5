"""The dialog that starts a run with another size, seed or rule."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Label, OptionList, Static

from domino_tui.live.input_row import input_row
from domino_tui.shell.dialog import Dialog
from domino_tui.text.presets import PRESETS, Preset, preset_of
from domino_tui.text.typed import count, mu_table, number
from engine import InputError, Rule
from engine.checks import MAX_SEED, MAX_SIZE, checked_int
from engine.rule import table_in_brief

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

_TABLE_HINT = "μ can be a list μ_1,μ_2,… The last holds for all larger clusters."
# A longer table is shown in brief, because every key in its field would be slow. It can be kept or replaced.
_MAX_EDITABLE_TABLE = 1000

# The widths of the first two columns in the list of presets.
_TITLE_WIDTH = 15
_VALUES_WIDTH = 25


class Parameters(NamedTuple):
    """What a new run is started with."""

    size: int
    seed: int | None  # None for a random one.
    rule: Rule
    preset: Preset | None = None  # It sets the speed, the zoom and the theory.


class ParametersDialog(Dialog[Parameters]):
    """A list of presets, which has the focus at first, above a form for the size, the seed and the rule.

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
        self._rows: list[Preset | None] = [None]  # Those of the list. None stands for the current run.

    def compose(self) -> ComposeResult:
        with self.box("Parameters", "↑ ↓ choose · Tab moves · Enter starts a new run · Esc cancels"):
            yield OptionList(compact=True)
            yield Label("Or type your own values. Presets fill in the rest.", classes="heading")
            for field in _FIELDS:
                yield input_row(field.id, self.spell(field.label), self.spell(field.hint), takes_list=field.id == "mu")
            yield Label(self.spell(_TABLE_HINT), classes="quiet")
            yield Static(id="problem", markup=False)

    def _option_text(self, preset: Preset | None) -> str:
        if preset is None:
            return "This run".ljust(_TITLE_WIDTH) + "the values below"
        values = self.spell(f"N={preset.size} μ={preset.mu:g} γ={preset.gamma:g}")
        return preset.title.ljust(_TITLE_WIDTH) + values.ljust(_VALUES_WIDTH) + preset.shows

    # Events

    def on_screen_resume(self) -> None:
        """Start afresh each time that the dialog is shown."""
        self._edited_ids.clear()
        self._rows = _rows_for(self.current)
        option_list = self.query_one(OptionList)
        option_list.set_options([Text(self._option_text(preset)) for preset in self._rows])
        option_list.highlighted = self._rows.index(None)
        self.set_focus(option_list)
        self._fill_fields()
        self._show_error("")

    def on_key(self, event: events.Key) -> None:
        """Take a character that is typed in the list as the beginning of a size."""
        if event.is_printable and isinstance(self.focused, OptionList):
            size_input = self._input("size")
            size_input.value = event.character or ""
            self.set_focus(size_input)
            # A field selects its text when it gets the focus, and the next character would replace this one.
            size_input.call_later(size_input.action_end)
            event.stop()

    def on_input_changed(self, event: Input.Changed) -> None:
        self._edited_ids.add(event.input.id)
        self._fill_fields()

    def on_input_submitted(self) -> None:
        self._submit()

    def on_option_list_option_highlighted(self) -> None:
        self._fill_fields()

    def on_option_list_option_selected(self) -> None:
        self._fill_fields()
        self._submit()

    # Filling the fields

    @property
    def _preset(self) -> Preset | None:
        """The preset that is highlighted in the list, or None if the current run is."""
        return self._rows[self.query_one(OptionList).highlighted or 0]

    def _fill_fields(self) -> None:
        """Put the preset's values, or else the current run's, into the fields in which the user has not typed."""
        size = self.current.size
        rule = self.current.rule
        if preset := self._preset:
            size = preset.size
            rule = Rule(preset.nu, preset.mu, preset.gamma)
        texts = {"size": str(size), "seed": str(self.current.seed), **self._rule_texts(rule)}
        has_typed_a_table = "mu" in self._edited_ids and _is_list(self._text("mu"))
        if has_typed_a_table:
            texts["gamma"] = "0"

        for field_id, text in texts.items():
            field_input = self._input(field_id)
            if field_id not in self._edited_ids and field_input.value != text:
                with field_input.prevent(Input.Changed):  # This must not count as typing.
                    field_input.value = text
                field_input.cursor_position = 0  # A long table shows its beginning.

    def _rule_texts(self, rule: Rule) -> dict[str, str]:
        """Return what the three fields of a rule show for this one, by their ids."""
        if len(rule.table) > _MAX_EDITABLE_TABLE:
            mu_text = self.spell(table_in_brief(rule.table))
        else:
            mu_text = ",".join(_exactly(mu) for mu in rule.table or [rule.mu])
        return {"nu": _exactly(rule.nu), "mu": mu_text, "gamma": _exactly(rule.gamma)}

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
        return Parameters(size, seed, self._read_rule(), self._preset)

    def _read_rule(self) -> Rule:
        nu = self._parse("nu", number)
        table = self._read_table()
        if not table:
            return Rule(nu=nu, mu=self._parse("mu", number), gamma=self._parse("gamma", number))
        if self._text("gamma") and self._parse("gamma", number) != 0:
            raise InputError("gamma must be 0, because a list of μ_i already gives the chance for every size")
        return Rule.from_table(table, nu)

    def _read_table(self) -> tuple[float, ...]:
        """Return the table in the field of μ, or an empty one if the field is not meant as a table."""
        text = self._text("mu")
        # The current table cannot always be read back: it may have only one entry, or be shown in brief.
        if text == self._rule_texts(self.current.rule)["mu"] and self._preset is None:
            return self.current.rule.table
        return self._parse("mu", mu_table) if _is_list(text) else ()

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


def _rows_for(current: Parameters) -> list[Preset | None]:
    """Return the rows of the list: the presets, and None for the current run.

    That row follows the run's own preset, so that the row under it is the next preset.
    """
    rows: list[Preset | None] = list(PRESETS.values())
    own_preset = preset_of(current.size, current.rule)
    position = rows.index(own_preset) + 1 if own_preset else 0
    rows.insert(position, None)
    return rows


def _is_list(text: str) -> bool:
    return "," in text


def _exactly(value: float) -> str:
    """Return the shortest text that is read back as this very number."""
    return repr(value).removesuffix(".0")
