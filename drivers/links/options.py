"""What a bench file says of any instrument."""

import re

from pydantic import Field, field_validator

from ...signals.settings import Seconds, Settings


class Options(Settings):
    """An instrument's entry in a bench file. Drivers add their own fields."""

    address: str = Field(min_length=1)
    timeout: Seconds = Field(default=3.0, gt=0, le=600)
    """How long to wait for a reply."""

    @field_validator("address")
    @classmethod
    def _holds_no_secret(cls, address: str) -> str:
        if re.search(r"://.*@", address):
            raise ValueError("bench files are stored with each run, so keep credentials out of it")
        return address
