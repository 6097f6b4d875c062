"""Case files, results, checkpoints and pictures."""
