"""Estimating the error of a solution, and refining until it is small (docs/errors.md).

comparison  finds the error by solving again, more accurately
history     repeats a time run for that purpose
shape       makes the cells follow curved walls
walls       cuts cells that would hide a Knudsen layer or a corner
goals       says how small the error of each result must be
indicators  finds the cells that cause it
attempt     is one step of a refinement, and `adaptation` is the loop over the steps
"""
