"""What the files of several studies are joined on, chosen for all of them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cofilter_service.errors import InputError
from cofilter_service.schemas.sources import ReadOptions
from cofilter_service.tables.columns.identity import id_style
from cofilter_service.tables.columns.profile import ColumnSet
from cofilter_service.tables.columns.study_plan import StudyPlan
from cofilter_service.tables.messages import listing


@dataclass(frozen=True)
class JoinPlan:
    """Each file's `identity` holds the id, if any, that the file is joined on."""

    files: Sequence[StudyPlan]

    @property
    def by_position(self) -> bool:
        """Whether a row without an id can be matched by its position."""
        return all(file.identity.has_position for file in self.files)

    @property
    def with_alleles(self) -> bool:
        """Whether both alleles can be part of that match."""
        return all(file.identity.other_allele is not None for file in self.files)


def plan_join(
    opened: Sequence[tuple[ColumnSet, ReadOptions]], settings: Mapping[str, str], need_signs: bool
) -> JoinPlan:
    plan = JoinPlan([StudyPlan(columns, read, settings, need_signs) for columns, read in opened])
    files = plan.files
    lacking = [f.grid for f in files if f.identity.id is None and not f.identity.has_position]
    if all(file.identity.id is not None for file in files):
        _prefer_common_style(files)
    elif plan.by_position:
        for file in files:
            file.identity = replace(file.identity, id_choices=())
    elif lacking and len(files) > 1:
        raise InputError(
            f"{lacking[0].name} has no column of feature ids, nor a chromosome and position, so it "
            f"cannot be joined to the other studies. Set read.id_column to one of "
            f"{listing(lacking[0].columns)}, or add an id column.",
            candidates=lacking[0].columns,
        )
    return plan


def _prefer_common_style(files: Sequence[StudyPlan]) -> None:
    """A file with both 1_5_A_G and rs1 is joined on whichever kind the other files have."""
    styles = [[id_style(column) for column in file.identity.id_choices] for file in files]
    firsts = {own[0] for own in styles}
    # Unnamed integers may be row numbers, so they are no way out where the names differ.
    usable = [
        style
        for file, own in zip(files, styles, strict=True)
        for column, style in zip(file.identity.id_choices, own, strict=True)
        if style in firsts or style != "number" or column.is_known
    ]
    common = next((style for style in usable if all(style in own for own in styles)), None)
    needs_choice = len(firsts) > 1
    for file, own in zip(files, styles, strict=True):
        column = file.identity.id_choices[own.index(common) if common and needs_choice else 0]
        file.identity = replace(file.identity, id_choices=(column,))
