"""Maximum likelihood for observed spectra, whatever the model.

A `problem.Problem` joins parameters, a likelihood and a function from the parameters' values to
expected sites. `search` finds its optimum, `intervals` says how well the data fix that, and
`diagnosis` says what a reader should be warned of.
"""
