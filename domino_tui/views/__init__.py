"""Composition: which panes make a page, and the dialogs."""
