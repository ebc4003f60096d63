"""The real worker, which signals itself at the worst moment: outputs written, their state not yet.

python -m tests.engine.streaming.sabotaged SIGNAL transactions|none worker …
"""

import os
import signal
import sys

from aiokafka import AIOKafkaProducer

from engine.cli import main
from engine.streaming.connection import Connection

AFTER_WRITES = 2


class Producer(AIOKafkaProducer):
    writes = 0

    async def send_batch(self, batch, topic, *, partition):
        delivery = await super().send_batch(batch, topic, partition=partition)
        if topic.endswith(".alerts"):
            await delivery
            Producer.writes += 1
            if Producer.writes == AFTER_WRITES:
                print("sabotage", flush=True)
                os.kill(os.getpid(), getattr(signal, name))
        return delivery


class Untransacted(Producer):
    def __init__(self, transactional_id, **options):
        super().__init__(**options)

    async def nothing(self, *_):
        pass

    begin_transaction = commit_transaction = send_offsets_to_transaction = nothing


if __name__ == "__main__":
    name, mode, *arguments = sys.argv[1:]
    kind = {"transactions": Producer, "none": Untransacted}[mode]
    Connection.producer = lambda self, id=None: kind(**self.options(), transactional_id=id)
    main(arguments)
