"""Cells → p-values, effects, alleles and ids."""
