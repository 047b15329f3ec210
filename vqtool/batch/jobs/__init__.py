"""The work on one file, for each command that workers or a cluster can share. Each job is picklable."""
