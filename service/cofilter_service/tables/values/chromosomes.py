"""The many ways to write a chromosome's name."""

# The numbers that human studies give to these chromosomes. Tools disagree on 25.
HUMAN_NUMBERS = {"X": "23", "Y": "24", "MT": "26"}


def bare_chromosome(name: str) -> str:
    """The same for chr1, Chr01 and 1. It is empty for PLINK's 0, which means unknown."""
    bare = name.upper().removeprefix("CHR").removesuffix(".0").lstrip("0")
    return "MT" if bare == "M" else bare


def plain_chromosome(name: str) -> str:
    """Like `bare_chromosome`, and also the same for X and 23, as in humans."""
    bare = bare_chromosome(name)
    return HUMAN_NUMBERS.get(bare, bare)
