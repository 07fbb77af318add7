"""The benchmark: kvd beside redis-server and other servers. docs/performance.md has the method."""
