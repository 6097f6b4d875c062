"""Files in and out. Each line imports only from those above it.

files, tables, scalars, console, job: safe writes, CSV, names of components, printing and exits
case, store, paraview, pictures: case files, saved solutions, fields and plots
run: a case, solved into a folder of results
commands: the demos, and the reports on a gas
"""
