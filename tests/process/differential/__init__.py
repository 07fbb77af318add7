"""Runs commands on kvd and on Redis, and compares what comes back."""
