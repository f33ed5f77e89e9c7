"""The ways in which studies are laid out in files, each read into blocks of features."""
