"""Reading a time series from a file. Every line is accounted for, and every guess can be overruled.

    source            bytes
    tables            the lines of one table, if there are several
    lines             classified lines, with `splitting`, `shape` and `names`
    table, arrays     named columns, with `ragged` and `sheets`
    times             a time for each row, from the `columns` that hold it
    tracks            values in `order`, on the `grid` of their times

Each stage makes a plain value from that of the one before, and adds to the `account`. `read` strings them together,
and gathers what they guessed in an `options.Reading`. docs/reading.md lists what is understood.
"""
