"""Take the screenshots again, from the installed app in a pseudo-terminal: python -m screenshots.make"""

import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from screenshots.camera import photograph
from tests.series import sampled
from tests.terminal import Terminal

HERE = Path(__file__).resolve().parent
LARGE, SMALL = (140, 45), (80, 24)


def save(terminal: Terminal, name: str) -> None:
    terminal.read(1.5)
    photograph(terminal.screen).quantize(128).save(HERE / f"{name}.png", optimize=True)


def settle(terminal: Terminal, jumps: int) -> None:
    """Jump ahead, then run on at a visible pace until the strip has filled, and pause."""
    terminal.expect("paused")
    for done in range(10, jumps + 1, 10):  # The app queues ten at a time.
        terminal.send("f" * 10)
        terminal.expect(f"step {done * 10**7:,} .*paused")
    terminal.send(" ")
    terminal.read(5)
    terminal.send(" ")


def animation() -> None:
    """The paper's rule settling on its curves, and then the great avalanches of another."""
    frames = []
    script = {30: "ffff", 55: "p" + "\t" * 5 + "\x1b[B" * 7 + "\r", 75: "ff"}
    with Terminal("--seed", 1, "--paused", size=(140, 38)) as terminal:
        terminal.expect(r"paused[\s\S]*0\.307594")
        terminal.read(3)
        terminal.send(" ")
        # Output is read on time, and turned into pictures afterwards.
        ends = []
        for frame in range(125):
            terminal.send(script.get(frame, ""))
            terminal.read(0.6 if frame == 55 else 0.1)
            while terminal.read(0.008):
                pass
            ends.append(len(terminal.output))
        recording = bytes(terminal.output)
        for end in ends:
            terminal.output = bytearray(recording[:end])
            frames.append(photograph(terminal.screen))
    palette = Image.fromarray(np.vstack([frames[25], frames[50], frames[-1]])).quantize(96)
    first, *rest = (frame.quantize(palette=palette, dither=0) for frame in frames)
    first.save(HERE / "strip.gif", save_all=True, append_images=rest, duration=100, loop=0, optimize=True)


def main() -> None:
    animation()
    with Terminal("--seed", 1, "--paused", size=LARGE) as terminal:
        settle(terminal, 100)
        for keys, name in (("", "overview"), ("2", "micro"), ("3", "meso"), ("4", "macro"), ("5td", "ito-light")):
            terminal.send(keys)
            save(terminal, name)
    for flags, name in (([], "overview-80x24"), (["--ascii"], "ascii-80x24")):
        with Terminal("--seed", 1, "--paused", *flags, size=SMALL) as terminal:
            settle(terminal, 10)
            save(terminal, name)
    with Terminal("--seed", 1, "--paused", "--preset", "power-law", size=LARGE) as terminal:
        settle(terminal, 50)
        terminal.send("4")
        save(terminal, "power-law")
    with Terminal("--seed", 1, "--paused", "--preset", "quasi-periodic", size=LARGE) as terminal:
        settle(terminal, 10)
        save(terminal, "quasi-periodic")
    with Terminal("--seed", 1, "--preset", "filling", size=LARGE) as terminal:
        terminal.expect(r"step 1,[1-9]\d\d,")
        terminal.send(" ")
        save(terminal, "filling")
    np.savetxt("well.txt", sampled("well", 100_000, 0.1, noise=0, seed=1))
    with Terminal("fit", "well.txt", "--dt", 0.1, size=LARGE) as terminal:
        terminal.expect(r"Equation +dx")
        terminal.read(1)
        save(terminal, "fit")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(DOMINO_TUI_STATE=folder, TERM="xterm-256color", COLORTERM="truecolor", LC_ALL="C.UTF-8")
        main()
