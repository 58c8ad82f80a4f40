"""The archive: a hash-chained store, its HTTP API and the console."""
