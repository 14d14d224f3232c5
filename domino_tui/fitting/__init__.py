"""The app of a fitted series: its keys, pages and dialogs."""
