"""Reading an app's screen under Textual's pilot."""

import asyncio
import re
import time

from tests.terminal import PATIENCE


def text(app):
    return "\n".join(line.text for line in app.screen._compositor.render_strips())


async def until(app, condition):
    """Wait for a condition, or for a pattern to show."""
    deadline = time.monotonic() + PATIENCE
    while not (re.search(condition, text(app)) if isinstance(condition, str) else condition()):
        assert app.is_running and time.monotonic() < deadline, f"{condition} never held on:\n{text(app)}"
        await asyncio.sleep(0.01)
