"""What the apps share: panes, help and dialogs, and the terminal with its link and its signals."""
