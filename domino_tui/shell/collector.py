"""Keeping Python's garbage collector out of the way of a key.

The collector runs when many objects are made, so it tends to run just while the screen is drawn anew for a key.
It then stops every thread, for up to 30 ms.
"""

import asyncio
import gc

# A key's effect is on the screen within this time.
_PAUSE_SECONDS = 0.06


def pause_briefly() -> None:
    """Hold back the collector for a moment. Call this in the event loop's thread.

    A pause that is under way is not made longer, so garbage is still collected while a key is held down.
    """
    if gc.isenabled():
        gc.disable()
        asyncio.get_running_loop().call_later(_PAUSE_SECONDS, gc.enable)
