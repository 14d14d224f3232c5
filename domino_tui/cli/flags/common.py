"""The flags that several commands have."""

import argparse
from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path

from domino_tui.cli.values import comma_list, count, frame_rate, mu_table, number, positive, step
from domino_tui.text.names import DEFAULT_SIZE, THEMES, THEORIES, VIEWS
from domino_tui.text.presets import PRESETS

# A parser, or a titled group of flags within one.
Group = argparse._ActionsContainer


def add_json(parser: ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")


def add_model(parser: ArgumentParser, as_lists: bool = False) -> None:
    """Add a group with the size, the seed and the rule. With `as_lists`, the size and the rule take lists."""
    title = "the model"
    if as_lists:
        title += " (--size, --nu, --mu and --gamma take lists, such as 0.1,0.5)"
    group = parser.add_argument_group(title)
    group.add_argument(
        "--size",
        type=comma_list(count) if as_lists else count,
        metavar="N",
        help=f"the number of cells on the ring, from 1 to 1e9 (default: {DEFAULT_SIZE})",
    )
    add_seed(group)
    add_rule(group, as_lists)


def add_seed(group: Group) -> None:
    """Add --seed."""
    group.add_argument(
        "--seed",
        type=count,
        metavar="S",
        help="the random seed, which fixes the result (default: one is drawn at random, and shown)",
    )


def add_rule(group: Group, as_lists: bool = False) -> None:
    """Add --preset, --nu, --mu and --gamma. With `as_lists`, the last three take lists; without, add --mu-table."""
    value_type = comma_list(number) if as_lists else number
    group.add_argument(
        "--preset",
        type=str.lower,
        choices=PRESETS,
        metavar="NAME",
        help=f"a named size and rule, which other flags override. The presets are {', '.join(PRESETS)}",
    )
    group.add_argument("--nu", type=value_type, help="an empty cell that is hit fills with probability NU (default: 1)")
    group.add_argument(
        "--mu",
        type=value_type,
        help="a cluster of i cells that is hit empties with probability MU/i^GAMMA (default: 1)",
    )
    group.add_argument("--gamma", type=value_type, help="the exponent in that probability, from 0 to 10 (default: 0)")
    if not as_lists:
        group.add_argument(
            "--mu-table",
            type=mu_table,
            metavar="M1,M2,...",
            help="in place of --mu and --gamma, the probability that a cluster of 1, 2, ... cells empties when it is "
            "hit. The last value holds for all larger clusters",
        )


def add_steps(parser: ArgumentParser, steps_help: str) -> None:
    """Add --steps, which is required, and --burn-in."""
    parser.add_argument("--steps", type=count, metavar="S", required=True, help=steps_help)
    parser.add_argument(
        "--burn-in",
        type=count,
        metavar="S",
        help="leave the first S steps out of the statistics (default: 10 N for the paper's rule, and more for a "
        "slower rule)",
    )


def add_workers(parser: ArgumentParser, workers_help: str) -> None:
    """Add a group with --workers and --scheduler."""
    group = parser.add_argument_group("where it runs")
    group.add_argument("--workers", type=count, metavar="K", help=workers_help)
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS|FILE",
        help="run on a Dask cluster. Give its scheduler's address, such as tcp://127.0.0.1:8786, or its scheduler file",
    )


def add_saving(parser: ArgumentParser, checkpoint_help: str) -> Group:
    """Add a group with --checkpoint and --checkpoint-every, and return it."""
    group = parser.add_argument_group("saving")
    group.add_argument("--checkpoint", type=Path, metavar="FILE", help=checkpoint_help)
    group.add_argument(
        "--checkpoint-every",
        type=positive,
        metavar="SECONDS",
        default=30.0,
        help="the time between saves (default: 30)",
    )
    return group


def add_view(group: Group) -> None:
    """Add --view, --theory and --at, which say what an app shows first."""
    group.add_argument(
        "--view", type=str.lower, choices=VIEWS, metavar="NAME", help=f"the view to open: {_one_of(VIEWS)}"
    )
    group.add_argument(
        "--theory", choices=THEORIES, metavar="NAME", help=f"the theory to compare with: {_one_of(THEORIES)}"
    )
    group.add_argument("--at", type=step, metavar="STEP", help="start with a replay from this step")


def add_terminal(parser: ArgumentParser, is_animated: bool) -> None:
    """Add a group with --theme and --ascii. For an animated screen it also has --fps and --low-bandwidth."""
    group = parser.add_argument_group("the terminal")
    group.add_argument(
        "--theme",
        choices=THEMES,
        help="the colours. The theme called terminal uses the terminal's own 16 (default: chosen to suit TERM)",
    )
    group.add_argument(
        "--ascii",
        action=BooleanOptionalAction,
        help="write only ASCII characters (default: only if the locale or TERM needs that)",
    )
    if not is_animated:
        parser.set_defaults(fps=None, low_bandwidth=False)
        return
    group.add_argument("--fps", type=frame_rate, metavar="F", help="frames per second, from 0.1 to 60 (default: 10)")
    group.add_argument(
        "--low-bandwidth",
        action="store_true",
        help="for a slow connection: send under 15 kB/s, at 2 frames per second",
    )


def _one_of(names: tuple[str, ...]) -> str:
    """Return names in the form "a, b or c"."""
    return f"{', '.join(names[:-1])} or {names[-1]}"
