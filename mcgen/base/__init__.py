"""What every other package builds on: errors, checks of parameters, samples, files and progress."""
