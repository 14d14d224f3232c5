"""The live app and the app of `watch`: their keys, pages and dialogs, and the threads behind them.

Textual's own thread is called the UI thread here. It never touches the run. It sends commands to the run thread,
which answers with frames. What the run thread owns is in `worker`.
"""
