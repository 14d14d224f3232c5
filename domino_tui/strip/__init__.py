"""The strip: the rows that show a run's lattice over time, and the pace at which they are recorded."""
