"""From a model file to a job, which holds all that one point needs."""
