"""Estimating the Ito equation of a user's series, and judging the result.

`fit` is the public face, and `reconstruction` calls the other modules in this order:

1. `preparation` checks the series and applies the `remedies`. `bins` gives the binned a and b, and `markov` tests them.
2. `cleaning` finds the instrument's flaws, and `record` standardises what is left.
3. `model` fits the `equation`. `selection` chooses among the `forms` of a and b, and `estimation` maximises the
   likelihood, which comes from `kolmogorov` and `filtering`.
4. `fixed_points`, `escapes`, `written_form` and `windows` say what the equation means.
5. `angles`, `diagnostics`, `jumps`, `periods` and `resemblance` test it, and `verdicts` puts the outcomes into words.
6. `claims` decides what may be claimed, `conclusion` says it in a sentence, and `advice` says what to try next.
"""
