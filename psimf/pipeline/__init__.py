"""What the Snakefile and its scripts need: settings, the plan of jobs, and how a job runs."""
