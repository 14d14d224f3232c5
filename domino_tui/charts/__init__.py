"""What each pane shows, as data. The screen, the CSV export and the printed figures all draw these charts.

The engine estimates, fits and solves. A chart only chooses among its results, and arranges them for display.
"""
