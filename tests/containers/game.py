"""The game `dragon`, and the 4399 that reports its payments."""

import asyncio
import hashlib
import json
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import nats
from support import Failure, eventually, expect, request, request_json, say

USER = "123456"


@dataclass
class Game:
    ingress: str
    api: str
    console: str
    nats: str
    api_key: str
    secret: str
    nats_password: str
    payments: int = 0

    def call(self, path: str, body: object = None) -> Any:
        """On a busy machine the api may answer 503, which asks for the same request again."""
        url = f"{self.api}/v1/games/dragon{path}"
        return eventually(path, lambda: request_json(url, self.api_key, body))

    def pay(self, when: str) -> None:
        """Orders 60 coins, and has the payment reported twice."""
        self.payments += 1
        order = {"channel": "4399", "player": f"4399:{USER}", "amount_fen": 600}
        order |= {"product_id": "gem60", "product_name": "60 宝石", "server_id": "1"}
        order["order_id"] = f"order-{self.payments}"
        mark = self.call("/orders", order)["client_params"]["mark"]
        paid, now = f"g{self.payments:020}", int(time.time())
        signed = "".join([paid, USER, "6", "60", "1", self.secret, mark, str(now)])
        query = urlencode(
            {"orderid": paid, "p_type": 7, "uid": USER, "money": 6, "gamemoney": 60}
            | {"serverid": 1, "mark": mark, "time": now}
            | {"sign": hashlib.md5(signed.encode()).hexdigest()}
        )

        def report() -> None:
            reply = request_json(f"{self.ingress}/callback/dragon/4399?{query}")
            expect("the reply's status", reply["status"], 2)

        for _ in range(2):
            eventually("the callback to be taken", report)
        eventually("the coins", self.expect_balance)
        say(f"  paid {when}")

    def expect_balance(self) -> None:
        wallet = self.call(f"/wallets/4399:{USER}?server_id=1")
        expect("the balance", wallet["balance"], 60 * self.payments)

    def expect_books(self) -> None:
        """Each payment is in the wallet, the feed and the game's NATS consumer, once."""
        wanted = [(n, 60 * n) for n in range(1, self.payments + 1)]
        events: list[Any] = []

        def read() -> None:
            try:
                asyncio.run(self.read_events(events))
            except (nats.errors.Error, OSError) as error:
                raise Failure(f"NATS: {error!r}") from error

        eventually("the events on NATS", read)
        # Delivery is at least once.
        distinct = list({event["id"]: event for event in events}.values())
        feed = self.call("/events")["events"]
        for where, found in [("on NATS", distinct), ("in the feed", feed)]:
            pairs = sorted((event["sequence"], event["balance"]) for event in found)
            expect(f"the events {where}", pairs, wanted)
        self.expect_balance()
        if "<form" not in request(f"{self.console}/login"):
            raise Failure("the console has no login form")
        say(
            f"  the wallet, the feed and the game's NATS user agree: {len(wanted)} paid"
        )

    async def read_events(self, events: list[Any]) -> None:
        login = {"user": "dragon", "password": self.nats_password}
        async with await nats.connect(self.nats, **login) as connection:
            jetstream = connection.jetstream(prefix="topup.js")
            consumer = await jetstream.pull_subscribe_bind("dragon", "TOPUP_EVENTS")
            while len({event["id"] for event in events}) < self.payments:
                for message in await consumer.fetch(timeout=10):
                    events.append(json.loads(message.data))
                    await message.ack_sync(timeout=10)
            info = await consumer.consumer_info()
            expect("events left", (info.num_pending, info.num_ack_pending), (0, 0))
