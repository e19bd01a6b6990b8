"""The claims, the faults that they must catch, and the report of both."""
