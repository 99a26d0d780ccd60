import asyncio

import httpx
from starlette.responses import Response

from risflow.workbench.guard import Guard


def test_the_ticket_with_which_the_browser_is_started_works_once():
    guard = Guard(Response("the page"), 8000)
    client = httpx.AsyncClient(transport=httpx.ASGITransport(guard), follow_redirects=True)
    assert asyncio.run(client.get(guard.ticket)).url == guard.address
    assert asyncio.run(client.get(guard.ticket)).status_code == 403
