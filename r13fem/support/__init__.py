"""What every part needs: errors, checks of numbers, ranks, the launcher, memory, files and text."""
