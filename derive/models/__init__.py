"""The formulas of the models that have no gamma mixture, and of step-stress design."""
