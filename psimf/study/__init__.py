"""From fitted cohorts to what may be shared of them, for the workflow and for one table alike."""
