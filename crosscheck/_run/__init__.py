"""The user's own model, from its file to its report. Each folder uses only those below it.

- `compute` runs a point or a sweep, and `write` saves the data and draws the report.
- `read` turns the file into jobs, and `check` judges their results. Neither knows the other.
- `model` holds the records that they all share.
"""
