"""The two routes from a transform to a probability, their costs, and the choice between them."""
