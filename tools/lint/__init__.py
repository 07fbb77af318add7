"""The checks behind `tools/dev lint`. They run from the root of the sources."""
