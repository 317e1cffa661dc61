"""Read by `gunicorn app:server` in this folder. Without threads, one slow request or idle socket holds up a worker."""

from mortality_service.serving import GUNICORN

globals().update(GUNICORN)
