"""Running a sweep: threads or an executor, signals, and the merge of the parts."""
