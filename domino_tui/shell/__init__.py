"""What the apps share: panes, help and dialogs, and the handling of the terminal and of signals."""
