"""One line an event: JSON, or plain text on a terminal. Either way users' text is escaped."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

from cofilter_service.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        extra = {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        fields = {"request_id": request_id.get(), "job_id": job_id.get(), **extra}
        fields = {key: value for key, value in fields.items() if value is not None}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        level, message = record.levelname.lower(), record.getMessage()
        if self._as_json:
            head = {"time": time, "level": level, "message": message, "pid": record.process}
            return json.dumps(head | fields, default=str)
        pairs = (f"{key}={json.dumps(value, default=str)}" for key, value in fields.items())
        return " ".join([time[11:19], level, json.dumps(message)[1:-1], *pairs])


def configure_logging(settings: Settings) -> None:
    as_json = settings.log_format == "json" or (
        settings.log_format == "auto" and not sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=as_json))
    # Libraries stay at "warning": below it they log whole URLs, credentials included.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    # On a terminal, a line for each request would soon bury the address that `serve` prints.
    quiet = sys.stderr.isatty() and not {"log_level", "log_format"} & settings.model_fields_set
    level = "warning" if quiet else settings.log_level
    logging.getLogger("cofilter_service").setLevel(level.upper())
