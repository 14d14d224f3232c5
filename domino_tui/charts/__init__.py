"""What each pane shows, as data. The screen, the CSV export and the printed figures all draw these."""
