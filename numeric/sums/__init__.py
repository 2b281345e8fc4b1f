"""The few helpers that turn a printed theorem into numbers. They go into generated modules."""
