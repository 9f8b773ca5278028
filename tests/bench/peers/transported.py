"""ISO-TP with python-can, can-isotp, cantools and polars. `transported.py OUTPUT DBC LOG`"""

import sys
from collections import deque
from pathlib import Path
from typing import Any

import can
import cantools
import isotp
import polars as pl


class Listener:
    """The answers on one ID."""

    def __init__(self, message: Any) -> None:
        self.message = message
        self.rows: list[dict[str, Any]] = []
        self.start = 0.0
        self.waiting: deque[isotp.CanMessage] = deque()
        address = isotp.Address(isotp.AddressingMode.Normal_11bits, rxid=message.frame_id, txid=0)
        self.layer = isotp.TransportLayerLogic(
            self.next_frame, lambda _: None, address, params={"listen_mode": True}
        )

    def next_frame(self, timeout: float) -> isotp.CanMessage | None:
        return self.waiting.popleft() if self.waiting else None

    def take(self, frame: can.Message) -> None:
        if frame.data[0] < 0x20:
            self.start = frame.timestamp
        self.waiting.append(isotp.CanMessage(frame.arbitration_id, frame.dlc, frame.data))
        self.layer.process()
        if (payload := self.layer.recv()) is not None:
            self.rows.append(self.message.decode(payload, decode_choices=False) | {"timestamp": self.start})


def main() -> None:
    output, dbc, log = map(Path, sys.argv[1:])
    database: Any = cantools.database.load_file(dbc, strict=False)
    listeners = {message.frame_id: Listener(message) for message in database.messages}
    for frame in can.LogReader(log):
        if listener := listeners.get(frame.arbitration_id):
            listener.take(frame)
    output.mkdir(parents=True)
    for listener in listeners.values():
        pl.DataFrame(listener.rows).write_parquet(output / f"{listener.message.name}.parquet")


if __name__ == "__main__":
    main()
