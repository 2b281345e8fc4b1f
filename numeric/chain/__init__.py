"""A test as a Markov chain: what its transform depends on, and the states that it can reach."""
