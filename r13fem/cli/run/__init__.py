"""`r13fem run`: solving a case and writing its results.

`start` sets the case up, prints a `survey` of the domain and claims the output `folder`. Before a
run is resumed, `identity` checks that the folder holds the same case. The case is then solved once,
stepped `in_time`, or solved at each point of a sweep by `sweeping`; `context` holds what these
three share.

`measures` collects the numbers to report, `estimating` their errors, and `drives` picks those that
a sweep shows first. `outputs`, `recorder`, `summary` and `printing` write them out.
"""
