"""The app of a run, live or watched: its keys, pages and dialogs, and the threads behind them."""
