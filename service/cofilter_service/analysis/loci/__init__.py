"""Variants → loci, which are then analysed as features like any others."""
