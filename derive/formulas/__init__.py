"""One plan's theorem and all that follows from it, which the page, the module and `derivation` share."""
