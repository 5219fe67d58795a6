"""Files that are a plain run of numbers, as public benchmark sets are."""

import math
from pathlib import Path

import numpy as np

from ..errors import Fault, InputError, unreadable
from .delimited import decode


def read_lines(path: Path) -> list[str]:
    try:
        return decode(path.read_bytes(), str(path), "latin-1")[0].rstrip("\x1a").splitlines()
    except OSError as error:
        raise InputError(unreadable(error, path)) from None


class Tokens:
    def __init__(self, path: Path) -> None:
        self.label = str(path)
        self._words = [(word, row) for row, line in enumerate(read_lines(path), 1) for word in line.split()]
        self._next = 0

    def peek(self) -> str:
        return self._words[self._next][0] if self._next < len(self._words) else ""

    def skip(self) -> None:
        self._next += 1

    def expect(self, word: str) -> None:
        if self.peek() != word:
            raise self.fail(f"expected '{word}', but found '{self.peek()[:30]}'. Is the format right?")
        self.skip()

    def fail(self, message: str) -> InputError:
        row = self._words[min(self._next, len(self._words) - 1)][1] if self._words else None
        return InputError(Fault(message, self.label, row))

    def number(self, what: str) -> float:
        try:
            value = float(self.peek())
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = f"found '{self.peek()[:30]}'" if self.peek() else "the file ends"
            raise self.fail(f"expected {what}, but {found}.")
        self.skip()
        return value

    def count(self, what: str) -> int:
        value = self.number(f"the number of {what}")
        if value < 1 or not value.is_integer():
            self._next -= 1
            raise self.fail(f"the number of {what} must be a whole number of 1 or more.")
        return int(value)

    def numbers(self, what: str, *shape: int) -> np.ndarray:
        return np.array([self.number(what) for _ in range(math.prod(shape))]).reshape(shape)

    def finish(self) -> None:
        if self.peek():
            raise self.fail(
                f"expected the end of the file, but found '{self.peek()[:30]}'. Is the format right?"
            )
