"""The decoy method, this project's own: a model ranks the features, and decoys count the errors.

`mixture` fits the score, `decoys` estimates the false discoveries above any score, and `method`
puts the two together. docs/decoy.md has the proof.
"""
