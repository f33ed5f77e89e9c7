import polars as pl


def write_variants(folder, p_values, chromosomes, positions):
    """A matrix of the variants rs0, rs1 … with their positions."""
    path = folder / "variants.tsv"
    ids = [f"rs{at}" for at in range(len(p_values))]
    studies = {f"p_{name}": values for name, values in zip("abcd", p_values.T, strict=False)}
    columns = {"SNP": ids, "CHR": chromosomes, "BP": positions, **studies}
    pl.DataFrame(columns, nan_to_null=True).write_csv(path, separator="\t")
    return path
