"""One file for each method. `base` says what a method is, and `registry` lists them."""
