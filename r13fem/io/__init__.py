"""Files in and out. Each line imports only from those above it.

files, versions, tables, console, job: safe writes, format versions, CSV, printing and exits
scalars, kinds: the names of fields' components and of boundary conditions
case, store, paraview, pictures: case files, saved solutions, fields and plots
run: a case, solved into a folder of results
commands: the demos, and the reports on a gas
"""
