import asyncio
import threading

from pvhotspot.tools.web.feed import Feed, Interval, Wakeup
from support.daemon import PATIENCE_S

NEVER_S = 3600.0


def counting_feed(interval):
    """Its n-th rendering reads n."""
    numbers, changes = iter(range(1, 100)), Wakeup()
    return Feed(lambda: str(next(numbers)), interval, changes), changes


def run(test):
    asyncio.run(asyncio.wait_for(test, PATIENCE_S))


def test_one_change_is_rendered_once_for_all_the_pages_that_wait():
    async def pages(feed, changes):
        (first,) = set(await asyncio.gather(*(feed.other_than(None, 0) for _ in range(10))))
        waiting = asyncio.gather(*(feed.other_than(first.tag, NEVER_S) for _ in range(10)))
        assert await feed.other_than(first.tag, 0.01) is first
        threading.Thread(target=changes.note).start()
        assert {rendering.body for rendering in await waiting} == {b"2"}

    run(pages(*counting_feed(Interval(0, NEVER_S))))


def test_a_view_follows_the_clock_when_nothing_reports_a_change():
    async def page(feed, _):
        first = await feed.other_than(None, 0)
        assert (await feed.other_than(first.tag, NEVER_S)).body == b"2"

    run(page(*counting_feed(Interval(0, 0.01))))


def test_changes_do_not_hurry_a_slow_view():
    async def page(feed, changes):
        first = await feed.other_than(None, 0)
        changes.note()
        await first.changed.wait()
        assert await feed.other_than(first.tag, 0.01) is first

    run(page(*counting_feed(Interval(NEVER_S, NEVER_S))))
