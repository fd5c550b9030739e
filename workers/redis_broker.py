"""Celery on Redis, as a way to wake workers and no more."""

from celery import Celery
from kombu import Connection

from app.runs.schemas import Queue
from app.settings import Settings
from models.errors import InputError
from models.messages import Message

TASK_NAME = "alishan.execute"
TIMEOUT_SECONDS = 2


class RedisBroker:
    def __init__(self, settings: Settings) -> None:
        url = settings.broker_url.get_secret_value() if settings.broker_url else ""
        if not url.startswith(("redis://", "rediss://")):
            message = Message(
                "Celery workers need it, as redis://HOST:PORT/0. Without it, `alishan serve` "
                "runs workers of its own."
            )
            raise InputError("bad-setting", message, "ALISHAN_BROKER_URL")
        self.celery = Celery("alishan", broker=url, set_as_current=False)
        self.celery.conf.update(
            # Redis would deliver an unacknowledged task again after an hour, even in mid-run.
            # So tasks are acknowledged on receipt, none is held in reserve, and leases do the rest.
            task_acks_late=False,
            worker_prefetch_multiplier=1,
            worker_disable_prefetch=True,
            task_ignore_result=True,
            task_publish_retry=False,
            task_default_queue=Queue.QUICK.value,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options={
                "global_keyprefix": "alishan:",
                "socket_connect_timeout": TIMEOUT_SECONDS,
            },
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
        )

    def publish(self, task_id: int, queue: Queue) -> None:
        with self._connection() as connection:
            self.celery.send_task(TASK_NAME, [task_id], queue=queue.value, connection=connection)

    def ping(self) -> None:
        with self._connection() as connection:
            connection.default_channel.client.ping()

    def backlog(self, queue: Queue) -> int:
        with self._connection() as connection:
            return int(connection.default_channel.queue_declare(queue.value).message_count)

    def _connection(self) -> Connection:
        """One that fails at once, where Celery's own would keep a request waiting for Redis."""
        quick = {"max_retries": 0, "socket_timeout": TIMEOUT_SECONDS}
        return self.celery.connection_for_write(transport_options=quick)
