"""The time of a series: from the columns that hold it to values on an even grid.

finding    guesses which columns hold the time, from their names and the `patterns` of their first rows
parsing    turns those columns into numbers, with `dates` and `clocks`
order      puts the rows in the order of their time
grid       finds the time step and the gaps; `rounding` does so for a clock with too few digits
tracks     uses those two stages, and lays the values out with NaN in the gaps and between the tracks
"""
