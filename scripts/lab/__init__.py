"""Tools that fit, train, score and time polypitch. They run from a checkout and are not shipped."""
