"""The single expansion, the stepper, and the collocation step that they share."""
