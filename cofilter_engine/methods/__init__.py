"""One file for each method. `base` says what a method is, and `table` lists them."""
