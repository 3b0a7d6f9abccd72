"""Pages of a simulated park of 1,000 plots, while people browse and loggers post.

Each person opens a page, reads it for a random time and opens another. The floor is /healthz, which
they ask for among the pages. They, two web processes, the ingest worker and Postgres share this
machine. Afterwards Chromium, with an empty cache, opens the map.
"""

import json
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from functools import partial
from http.client import HTTPConnection

import numpy as np
from sqlalchemy import insert
from sqlalchemy.orm import Session

from benchmarks import deployment
from benchmarks.ingest import post
from benchmarks.large_parks import Size, today
from benchmarks.report import stopwatch, target
from dustline.services import parks, plots
from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import credentials, users
from dustline.services.plans import decisions
from dustline.services.runs import pipeline
from dustline.store.loggers import DeviceDay
from dustline.store.parks import Park, Plot
from dustline_web.dependencies import SESSION_COOKIE
from tests.support.browser import DESKTOP, chromium
from tests.support.loggers import add_device
from tests.support.servers import free_port

BASE = "/parks/park-1"
FLOOR = "/healthz"
# How often each page is opened. Those that do not start with a slash lie below the park's map.
PAGES = {"": 4, "map?date={day}": 4, "plots/{plot}": 4, "plan": 2, "tasks": 2, "/": 2, FLOOR: 2}
PAGES |= dict.fromkeys(["forecast", "energy", "cleanings", "backtest", "report", "weather"], 1)
PAGES |= dict.fromkeys(["devices", "satellite", "satellite/trends", "findings", "calibration"], 1)
PAGES |= dict.fromkeys(["accuracy", "plots", "imports", "alerts", "jobs", "settings"], 1)
LOGGERS, POST_EVERY_S = 100, 10
DRAWN = """async () => {
  const scale = () => document.querySelector(".map-scale")?.textContent;
  while (!scale()) await new Promise(requestAnimationFrame);
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return [performance.now() / 1000, document.querySelectorAll(".plots path[fill]").length];
}"""

Timings = dict[str, list[float]]


def run_and_approve(db: Session) -> None:
    park = parks.get(db, "park-1", by=SYSTEM)
    pipeline.run(db, park, today() - timedelta(days=1), by=SYSTEM)
    decisions.approve(db, park, 1, by=SYSTEM)


def add_logger(db: Session, park: Park, plot: Plot) -> str:
    """A logger with a year of days behind it. Returns its token."""
    device, token = add_device(db, park, plot.name, plot.name)
    day = {"device_id": device.id, "summarised": 1, "method": "current", "response_error": 0.01}
    days = [
        day | {"date": today() - timedelta(days=ago), "response": random.gauss(7.5, 0.1)}
        for ago in range(1, 366)
    ]
    db.execute(insert(DeviceDay), days)
    db.commit()
    return token


class Visitors:
    def __init__(self, db: Session, port: int, people: int) -> None:
        park = parks.get(db, "park-1", by=SYSTEM)
        self.port, self.plots = port, plots.of_park(db, park)
        self.sessions = []
        for number in range(people):
            user = users.add(db, f"person{number}", by=SYSTEM)
            users.set_role(db, park, user, Role.MANAGER, by=SYSTEM)
            self.sessions.append(credentials.start_session(db, user, "benchmark"))
        self.tokens = [add_logger(db, park, plot) for plot in self.plots[:LOGGERS]]

    def open(self, page: str, session: str, chance: random.Random) -> float:
        """Seconds until the last byte of the page."""
        day = today() - timedelta(days=chance.randrange(1, 365))
        path = page.format(day=day, plot=chance.choice(self.plots).id)
        path = path if path.startswith("/") else f"{BASE}/{path}".rstrip("/")
        headers = {"Cookie": f"{SESSION_COOKIE}={session}", "Accept-Encoding": "gzip"}
        with stopwatch() as took, closing(HTTPConnection("127.0.0.1", self.port, 120)) as server:
            server.request("GET", path, headers=headers)
            response = server.getresponse()
            response.read()
        if response.status != 200:
            raise SystemExit(f"{path} answered {response.status}.")
        return took.wall

    def one_at_a_time(self, rounds: int) -> Timings:
        chance = random.Random(0)
        return {p: [self.open(p, self.sessions[0], chance) for _ in range(rounds)] for p in PAGES}

    def browse(self, person: int, until: float, think_s: float) -> Iterator[tuple[str, float]]:
        chance = random.Random(person)
        while time.monotonic() + (pause := chance.expovariate(1 / think_s)) < until:
            time.sleep(pause)
            (page,) = chance.choices(list(PAGES), list(PAGES.values()))
            yield page, self.open(page, self.sessions[person], chance)

    def post_readings(self, until: float) -> Iterator[float]:
        began, sent = time.monotonic(), 0
        while (due := began + sent * POST_EVERY_S / len(self.tokens)) < until:
            time.sleep(max(0, due - time.monotonic()))
            # A ratio that wanders keeps changing the park's data, as real ones do.
            current = random.gauss(6, 0.1)
            reading = {"time": time.time(), "poa_global": 800, "current": current, "temp_air": 30}
            with (
                stopwatch() as took,
                closing(HTTPConnection("127.0.0.1", self.port, 120)) as server,
            ):
                body = json.dumps({"readings": [reading]})
                post(server, self.tokens[sent % len(self.tokens)], body, 1)
            sent += 1
            yield took.wall

    def together(self, seconds: float, think_s: float) -> tuple[Timings, list[float]]:
        until, people = time.monotonic() + seconds, range(len(self.sessions))
        timings: Timings = defaultdict(list)
        with ThreadPoolExecutor(len(people) + 1) as pool:
            posts = pool.submit(lambda: list(self.post_readings(until)))
            for visit in pool.map(lambda person: list(self.browse(person, until, think_s)), people):
                for page, took in visit:
                    timings[page].append(took)
        return timings, posts.result()


def spread(seconds: list[float]) -> str:
    if not seconds:
        return "not opened"
    median, high = 1000 * np.quantile(seconds, [0.5, 0.95])
    return f"median {median:4.0f} ms, 95% within {high:4.0f} ms of {len(seconds)}"


def draw_map(visitors: Visitors) -> None:
    site, seconds = f"http://127.0.0.1:{visitors.port}", []
    with chromium() as browser:
        for _ in range(5):
            with browser.new_context(viewport=DESKTOP) as context:
                cookie = {"name": SESSION_COOKIE, "value": visitors.sessions[0], "url": site}
                context.add_cookies([cookie])
                page = context.new_page()
                page.goto(site + BASE, wait_until="commit")
                took, coloured = page.evaluate(DRAWN)
                assert coloured == len(visitors.plots), "every plot must have its colour"
                seconds.append(took)
    said = f"median {np.median(seconds):.2f} s, slowest {max(seconds):.2f} s of {len(seconds)}"
    target("The map drawn within 2 s", said, met=max(seconds) < 2)


def main() -> None:
    parser = deployment.parser(__doc__)
    parser.add_argument("--plots", type=int, default=1000)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--think", type=float, nargs="+", default=[3, 1], help="mean seconds")
    parser.add_argument("--seconds", type=float, default=60, help="for each think time")
    options = parser.parse_args()
    size, port = Size(options.plots, 3), free_port()
    serve = partial(deployment.started, "serve", "--web-only", "--processes", 2, "--port", port)
    with deployment.databases(options.keep_in) as databases:
        planned = databases.template(f"planned{size.key}", run_and_approve, databases.parks(size))
        ingest = deployment.started("worker", "--queue", "ingest", "--concurrency", 1)
        with databases.copy(planned) as db, serve() as web, ingest:
            visitors = Visitors(db, port, options.people)
            web.wait_for(f"http://127.0.0.1:{port}{FLOOR}")
            for page, seconds in visitors.one_at_a_time(9).items():
                worst, usual = 1000 * max(seconds), 1000 * np.median(seconds)
                print(f"  {page or 'the map':18} alone {usual:4.0f} ms, at worst {worst:5.0f} ms")
            for think_s in options.think:
                before = deployment.cpu_seconds(web)
                timings, posts = visitors.together(options.seconds, think_s)
                cores = (deployment.cpu_seconds(web) - before) / options.seconds
                report(timings, posts, f"{options.people} people, {think_s:g} s a page", cores)
            largest = max(each.memory_info().rss for each in deployment.family(web))
            print(f"The larger web process holds {largest / 2**20:.0f} MB")
            draw_map(visitors)


def report(timings: Timings, posts: list[float], load: str, cores: float) -> None:
    print(f"{load}; the web processes use {cores:.2f} cores")
    for page in PAGES:
        print(f"  {page or 'the map':18} {spread(timings[page])}")
    print(f"  {'loggers’ posts':18} {spread(posts)}")
    pages = [took for page in PAGES if page != FLOOR for took in timings[page]]
    target(f"95% within 300 ms, {load}", spread(pages), met=np.quantile(pages, 0.95) < 0.3)


if __name__ == "__main__":
    main()
