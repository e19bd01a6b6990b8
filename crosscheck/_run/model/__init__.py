"""The records that reading, computing, checking and writing share."""
