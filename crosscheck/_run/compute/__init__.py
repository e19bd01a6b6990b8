"""Running the job of one point, and the many points of a sweep."""
