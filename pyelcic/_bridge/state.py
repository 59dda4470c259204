"""A record as bytes that an R object can keep, for the methods that go back to Python."""

import io
import pickle
from typing import NoReturn

from pyelcic._errors import InputError
from pyelcic._results import storage
from pyelcic._results.record import Record

PROTOCOL = 4


class _PlainUnpickler(pickle.Unpickler):
    """Reads built-in containers alone, so that a stored result can run no code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise InputError("This selection's stored state is not plain data. Run it again.")


def to_bytes(record: Record) -> bytearray:
    return bytearray(pickle.dumps(storage.dump(record), PROTOCOL))


def from_bytes(state: bytes) -> Record:
    return storage.load(_PlainUnpickler(io.BytesIO(state)).load())
