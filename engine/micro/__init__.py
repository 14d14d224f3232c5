"""The microscopic level: the ring, the kernels that step it, and the raw counts that they keep.

Start with `stepper`, which owns a lattice and calls one of the kernels in `kernel`. The other modules are:

    ring, stream, rule_tables    The lattice, the random numbers and the rule, in the forms that the kernels use
    bits, in_word                Operations on one 64-bit word
    block                        The working arrays for one block of steps
    paper                        The steps of the paper's rule
    rebounding                   The steps of any other rule, with `draws`, `one_mu` and `rare_avalanches`
    logged, history, window      Steps that are logged, so that they can be undone and drawn
    tally, layout                The raw counts, and where each one is stored
    counting, census, joining    Adding avalanches, clusters and another worker's counts to a tally
    load                         Adding to the counts from which the alarm by density is judged

Three terms are used throughout. The *occupancy* is the number of occupied cells. The *area* of some steps is the
sum of the occupancies after each of them. A step's *deficit* is 1 minus its change of the occupancy: 0 for a fill,
1 for a rebound and w + 1 for an avalanche of w cells.
"""

__all__: list[str] = []
