"""The two ends of a job: where secret weights come from, and where a release goes."""
