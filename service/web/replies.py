"""JSON replies, and the refusal that becomes one."""

import json
from collections.abc import Mapping

from aiohttp import web

from service.plain_json import plain_json


class Refusal(Exception):
    """A request that is not served. The message names the cause and the cure."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = dict(headers or {})


def encode(document: object) -> bytes:
    return json.dumps(plain_json(document), allow_nan=False, separators=(",", ":")).encode() + b"\n"


def encoded_reply(body: bytes, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.Response(body=body, status=status, headers=headers, content_type="application/json")


def reply(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return encoded_reply(encode(document), status, headers)
