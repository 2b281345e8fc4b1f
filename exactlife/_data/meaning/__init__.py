"""From a table to a sample: what its columns and rows mean."""
