"""People who were erased, and must stay out of every later release."""
