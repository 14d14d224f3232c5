"""From a text to a table of named columns.

several_tables    the lines of one table, if the text has several
splitting         the text cut into lines, and each line into cells
delimiters        the delimiter; `alignment` finds straight columns
shape             how many cells a row has, and which of them hold values
lines             the kind of each line, with `first_row`, `header` and `prose`
text_table        the columns, with `ragged` for rows of another length and `conversion` for their cells
"""
