"""The form in which a proposed design is simulated: on its plane, with unused variables at rest, and rounded."""
