"""The query strings of the routes that list jobs and datasets."""

from typing import Annotated

from cofilter_service.schemas.base import QueryString, doc
from cofilter_service.schemas.jobs import Status
from cofilter_service.schemas.sources import Name


class PageQuery(QueryString):
    limit: Annotated[int, doc("The page's size.", 20, ge=1, le=1000)] = 50
    cursor: Annotated[
        str | None,
        doc("Set in `next_page`.", f"20260105093000000000-{'5d' * 16}", pattern=r"^\d{20}-\w{32}$"),
    ] = None


class JobQuery(PageQuery):
    status: Annotated[Status | None, doc("Only jobs in this state.", "succeeded")] = None
    tag: Annotated[Name | None, doc("Only jobs with this tag.", "glucose")] = None
