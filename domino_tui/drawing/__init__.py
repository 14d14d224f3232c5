"""Turning charts into characters for the terminal. Nothing here computes physics."""
