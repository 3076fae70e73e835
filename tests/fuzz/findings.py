"""What the fuzzer has found, as small inputs. They are seeds too, so the sanitizers see each."""

from typing import NamedTuple


class Finding(NamedTuple):
    target: str
    content: bytes
    #: The code and some words of the error that the command gives. No code means success.
    code: str | None = None
    words: str = ""


FINDINGS = {}
