"""From a sheet of untyped cells, as CSV and workbooks hold them, to typed rows.

`pattern` learns what a row of data looks like. By it, `header` finds where the data starts and
`body` where it ends, asking `totals` about rows that sum up others. `columns` gives the types.
"""
