"""What every part of the package needs: errors, input checks, MPI, memory, files and text."""
