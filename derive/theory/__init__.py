"""The mathematics, from one unit's moves to the law of an estimate. Nothing here prints."""
