"""What the fuzzer has found, as small inputs. They are seeds too, so the sanitizers see each."""

from typing import NamedTuple


class Finding(NamedTuple):
    target: str
    content: bytes
    #: The code and some words of the error that the command gives. No code means success.
    code: str | None = None
    words: str = ""


FINDINGS = {
    "nodes after an empty block of results": Finding(
        "frd",
        b"  100C\n -4  T\n -5  T\n -3\n    2C\n -1    1 0. 0. 0.\n -3\n 9999\n",
        "bad-field",
        "nodes after its elements or results",
    ),
}
