"""Files in and out. Each line imports only from those above it.

tables, console, job, scalars: CSV, printing, exits, and the names of fields' components
case, store, paraview, pictures: case files, saved solutions, fields and plots
run: a case, solved into a folder of results
commands: the demos, and the reports on a gas
"""
