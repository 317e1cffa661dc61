"""Logs that hold no user's data: routes without their ids, and faults without their messages."""

import logging
import traceback

logger = logging.getLogger("mortality")


def start_logging() -> None:
    if not logger.handlers:
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(levelname)s %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)


def log_fault(where: str, error: BaseException) -> None:
    """Log an exception's type and stack. Its message is left out, since it may quote a user's file."""
    logger.error("%s: %s\n%s", where, type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
