"""Running a sweep: dividing its work, resuming it, merging it, and submitting it to a cluster."""
