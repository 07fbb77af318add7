"""Unmodified session libraries, each in a tiny application, set up as docs/sessions.md says."""
