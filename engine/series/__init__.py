"""A user's series: reading it from a file, estimating its Ito equation, and judging the result."""
