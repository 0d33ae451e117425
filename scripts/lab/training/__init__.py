"""Tools that fit and train the weights that polypitch ships with."""
