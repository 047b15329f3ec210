"""Many files at once: finding inputs, planning outputs, running jobs, and writing the results safely."""
