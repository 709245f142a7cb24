"""Routes on the archive."""

from aiohttp import web

from service.archive.store import Archive
from service.web.replies import encode, encoded_reply
from service.web.workers import Workers


class ShotRoutes:
    def __init__(self, archive: Archive, readers: Workers) -> None:
        self._archive = archive
        self._readers = readers

    def table(self) -> list[web.RouteDef]:
        return [web.get("/api/shots", self._list)]

    async def _list(self, _: web.Request) -> web.Response:
        def read() -> bytes:
            cards = self._archive.cards()
            return encode({"total": len(cards), "shots": cards[::-1]})

        return encoded_reply(await self._readers.run(read))
