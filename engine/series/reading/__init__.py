"""Reading a time series from a file. Every line is accounted for, and every guess can be overruled.

    source            bytes
    lines             classified lines, with `splitting`, `shape` and `names`
    table, typed      named columns, with `ragged`
    times             a time for each row, from the `columns` that hold it
    tracks            values in order, on the `grid` of their times

Each stage makes a plain value from that of the one before, and adds to the `account`. `read` strings them together,
and docs/reading.md lists what is understood.
"""
