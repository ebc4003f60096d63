"""docker-compose.yml's own commands as plain processes, with a real Kafka, Prometheus and Alertmanager.

Only places change: addresses become loopback, and mounted files become copies. A quote is stale in 5 seconds.
"""

import contextlib
import json
import re
import subprocess
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
import yaml

from curvedgreeks.market.clock import microseconds
from engine.core.market.hours import is_open
from tests.engine.streaming.support import Site
from tests.engine.web.support import TOKEN, Process, Service, fetch, program, receiver
from tests.engine.web.test_deploy import COMPOSE, RULES
from tests.support import ROOT
from tools.broker import free_port

PAIRS = {"EURUSD", "GBPUSD", "USDJPY"}


def pairs_of(worker):
    return {pair for pair, _ in worker.samples("last_quote_timestamp_seconds")}


class Stack(contextlib.ExitStack):
    def __init__(self, broker, folder):
        super().__init__()
        self.folder, self.services = folder, {}
        site = self.enter_context(Site(broker, folder))
        settings = (ROOT / "deploy/settings.toml").read_text().replace("kafka:19092", broker)
        site.config.write_text(settings.replace('"trial"', f'"{site.prefix}"') + "stale_spot_seconds = 5\n")
        url, self.posts = self.enter_context(receiver())
        self.variables = {"CURVEDGREEKS_TOKEN": TOKEN, "CURVEDGREEKS_WEBHOOK_URL": url}
        self.places = {"/etc/curvedgreeks.toml": site.config, "0.0.0.0": "127.0.0.1", "8080": 0}

    def start(self, name):
        service = COMPOSE["services"][name]
        environment = {
            key: self.variables[re.match(r"\$\{(\w+)", value)[1]]
            for key, value in service["environment"].items()
        }
        arguments = [self.places.get(word, word) for word in service["command"]]
        self.services[name] = self.enter_context(Service(arguments, self.folder / f"{name}.log", environment))
        return self.services[name]

    def monitor(self):
        manager, prometheus = (f"127.0.0.1:{free_port()}" for _ in range(2))
        command = [
            word.replace("=/etc/alertmanager", f"={ROOT}/deploy").replace(
                "=/alertmanager", f"={self.folder}/manager"
            )
            for word in COMPOSE["services"]["alertmanager"]["command"]
        ]
        assert "--cluster.listen-address=" in command
        self._run(program("prometheus-alertmanager"), *command, f"--web.listen-address={manager}")

        config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
        (self.folder / "token").write_text(TOKEN)
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(ROOT / "deploy/prometheus" / name) for name in config["rule_files"]]
        config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [manager]}]
        for job in config["scrape_configs"]:
            job["authorization"]["credentials_file"] = str(self.folder / "token")
            names = (
                job.pop("dns_sd_configs")[0]["names"]
                if "dns_sd_configs" in job
                else job["static_configs"][0]["targets"]
            )
            job["static_configs"] = [
                {"targets": [self.services[n.removesuffix(":8080")].url[7:-1] for n in names]}
            ]
            if not is_open(microseconds(datetime.now(UTC)) + 600_000_000) or not is_open(
                microseconds(datetime.now(UTC))
            ):
                # The rule is silent at the weekend, as its unit test shows.
                job["metric_relabel_configs"] = [
                    {"source_labels": ["__name__"], "regex": ".*market_open", "action": "drop"}
                ]
        (file := self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        storage = f"--storage.tsdb.path={self.folder}/series"
        self._run(
            program("prometheus"), f"--config.file={file}", storage, f"--web.listen-address={prometheus}"
        )
        self.manager, self.prometheus = f"http://{manager}/", f"http://{prometheus}/"

    def _run(self, *command):
        self.enter_context(Process(command, self.folder / f"{command[0].rpartition('/')[2]}.log"))

    def query(self, expression):
        status, text = fetch(f"{self.prometheus}api/v1/query?{urlencode({'query': expression})}")
        assert status in (None, 200, 503), text
        return (
            [each for each in json.loads(text)["data"]["result"] if each["value"][1] != "NaN"]
            if status == 200
            else []
        )

    def alerts(self):
        return [alert["labels"] for alert in json.loads(fetch(self.manager + "api/v2/alerts")[1])]


@pytest.fixture(scope="module")
def stack(broker, tmp_path_factory):
    with Stack(broker, tmp_path_factory.mktemp("stack")) as stack:
        topics = stack.start("topics")
        assert topics.wait(120) == 0, topics.log
        for service in [stack.start(name) for name in ("worker-1", "dashboard", "notify")]:
            service.ready()
        stack.start("feed").ready()
        first = stack.services["worker-1"]
        first.until(lambda: len(first.samples("unexplained_pnl")) == 6, "every book on the first worker")
        stack.start("worker-2").ready()
        stack.monitor()
        assert set(stack.services) == {
            name for name, service in COMPOSE["services"].items() if "build" in service
        }
        yield stack


def test_a_pair_that_moves_takes_its_series_with_it(stack):
    workers = [stack.services[name] for name in ("worker-1", "worker-2")]
    workers[0].until(
        lambda: sum(len(each.samples("unexplained_pnl")) for each in workers) == 6, "a settled group"
    )
    first, second = map(pairs_of, workers)
    assert first and second and first | second == PAIRS and not first & second
    for worker in workers:
        assert {pair for _, pair, _ in worker.samples("trigger_fill_ratio")} == pairs_of(worker)
        assert {pair for pair, _ in worker.books()} == pairs_of(worker)
        assert len(worker.samples("lag_records")) == 6


def test_the_dashboard_shows_every_workers_books_and_its_button_reaches_them(stack):
    dashboard = stack.services["dashboard"]
    dashboard.until(
        lambda: [row["stale"] for row in dashboard.books().values()] == [None] * 6, "six fresh books", 60
    )
    assert dashboard.api("trades?pair=USDJPY&book=exotics")["count"] == 21
    dashboard.api("hedged", {"pair": "USDJPY", "book": "exotics"})

    def differ():
        books = dashboard.books()
        return (
            len({books["USDJPY", book]["triggers"]["mahalanobis"]["value"] for book in ("flow", "exotics")})
            == 2
        )

    dashboard.until(lambda: differ() and differ(), "one book's reset", 60)
    hedges = sum(stack.services[name].samples("events_total")["hedged",] for name in ("worker-1", "worker-2"))
    assert hedges == 1


def test_promtool_accepts_every_services_metrics(stack):
    for name in ("worker-1", "dashboard", "notify"):
        service = stack.services[name]
        status, text = fetch(service.url + "metrics", None, service.headers)
        check = subprocess.run(
            [program("promtool"), "check", "metrics"], input=text, capture_output=True, text=True
        )
        assert (status, check.returncode) == (200, 0), check.stderr


def test_every_grafana_query_and_every_metric_of_a_rule_has_data(stack):
    source = yaml.safe_load((ROOT / "deploy/grafana/provisioning/datasources/prometheus.yml").read_text())
    files = list((ROOT / "deploy/grafana/dashboards").glob("*.json"))
    panels = [panel for file in files for panel in json.loads(file.read_text())["panels"]]
    assert len(files) == 2 and {panel["datasource"]["uid"] for panel in panels} == {
        source["datasources"][0]["uid"]
    }
    queries = [
        target["expr"].replace("$__rate_interval", "20s") for panel in panels for target in panel["targets"]
    ]
    metrics = {name for rule in RULES for name in re.findall(r"curvedgreeks_\w+", rule["expr"])}
    for query in [*queries, *metrics - {"curvedgreeks_market_open"}]:
        stack.services["worker-1"].until(lambda query=query: stack.query(query), query, 60)


def test_stopping_the_feed_alerts_operations_the_page_and_the_webhook(stack):
    dashboard = stack.services["dashboard"]
    dashboard.until(
        lambda: (
            len(stack.query("up == 1")) == 4
            and not stack.query("ALERTS{severity='critical',alertstate='firing'}")
        ),
        "calm",
        60,
    )
    stack.posts.clear()
    stack.services["feed"].finish()

    def stale():
        return {
            labels["pair"] for labels in stack.alerts() if labels["alertname"] == "CurvedGreeksMarketStale"
        }

    dashboard.until(lambda: stale() == PAIRS, "the alert in Alertmanager", 90)
    dashboard.until(
        lambda: all("no spot" in (row["stale"] or "") for row in dashboard.books().values()), "stale", 60
    )
    if is_open(microseconds(datetime.now(UTC))):
        dashboard.until(
            lambda: any(body["alert"]["kind"] == "stale" for _, body in stack.posts), "the webhook", 60
        )
    for name in ("worker-1", "worker-2", "dashboard", "notify"):
        stack.services[name].finish()
