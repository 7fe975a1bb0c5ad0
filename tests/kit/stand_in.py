"""A loopback server that answers as GitHub's REST documentation says, and fails when a test tells it to."""

import json
import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

NAME = "acme/net"
NUMBER = 7
TOKEN = "ghs_t0kenForTheStandIn"
NO_ACCESS = "Resource not accessible by integration"


@dataclass
class Fault:
    """The answer to the next request of that method. With `done`, the request takes effect all the same."""

    method: str
    status: int | None  # None never answers.
    message: str = ""
    headers: dict = field(default_factory=dict)
    done: bool = False


class GitHub:
    def __init__(self, origin, prefix):
        self.origin, self.url = origin, origin + prefix
        self.base, self.head, self.merge_base = "b" * 40, "a" * 40, "c" * 40
        self.head_repository = "fork/net"
        self.login = "github-actions[bot]"
        self.read_only = False
        self.longest = 65_536
        self.comments, self.faults, self.requests = [], [], []
        self.closing = threading.Event()

    @property
    def bodies(self):
        return [comment["body"] for comment in self.comments]

    @property
    def writes(self):
        return [method for method, path in self.requests if method != "GET" and "graphql" not in path]

    def add_comment(self, login, body):
        number = len(self.comments) + 1
        url = f"{self.url}/repos/{NAME}/issues/comments/{number}"
        self.comments.append({"id": number, "url": url, "body": body, "user": {"login": login}})
        return self.comments[-1]

    def pull(self):
        return {
            "number": NUMBER,
            "url": f"{self.url}/repos/{NAME}/pulls/{NUMBER}",
            "base": {"sha": self.base},
            "head": {"sha": self.head, "repo": {"full_name": self.head_repository}},
        }

    def answer(self, method, address, data):
        url = urlsplit(self.origin + address)
        query = {name: values[0] for name, values in parse_qs(url.query).items()}
        if self.origin + url.path == self.url.removesuffix("/v3") + "/graphql":
            return 200, {"data": {"viewer": {"login": self.login}}}
        path = (self.origin + url.path).removeprefix(self.url).removeprefix(f"/repos/{NAME}")
        if method != "GET":
            return self._write(method, path, data["body"])
        if path == "/user":
            return (403, {"message": NO_ACCESS}) if self.login.endswith("[bot]") else (200, {"login": self.login})
        if path == f"/pulls/{NUMBER}":
            return 200, self.pull()
        if path == "/pulls":
            return 200, [self.pull()] if query["head"] == "fork:topic" else []
        if path == f"/compare/{self.base}...{self.head}":
            return 200, {"merge_base_commit": {"sha": self.merge_base}}
        if path == f"/issues/{NUMBER}/comments":
            return self._page(url.path, int(query.get("page", 1)), min(int(query.get("per_page", 30)), 100))
        return 404, {"message": "Not Found"}

    def _page(self, path, page, size):
        link = f'<{self.origin}{path}?per_page={size}&page={page + 1}>; rel="next"'
        more = len(self.comments) > page * size
        return 200, self.comments[(page - 1) * size : page * size], {"Link": link} if more else {}

    def _write(self, method, path, body):
        if self.read_only:
            return 403, {"message": NO_ACCESS}
        if len(body) > self.longest:
            return 422, {"message": "Validation Failed", "errors": [{"code": "unprocessable", "field": "data"}]}
        if (method, path) == ("POST", f"/issues/{NUMBER}/comments"):
            return 201, self.add_comment(self.login, body)
        if method == "PATCH" and (match := re.fullmatch(r"/issues/comments/(\d+)", path)):
            comment = self.comments[int(match[1]) - 1]
            comment["body"] = body
            return 200, comment
        return 404, {"message": "Not Found"}


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        github = self.server.github
        data = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        github.requests.append((self.command, self.path))
        if self.headers.get("Authorization", TOKEN).split()[-1] != TOKEN:
            return self.reply(401, {"message": "Bad credentials"})
        fault = next((fault for fault in github.faults if fault.method == self.command), None)
        if fault is None:
            return self.reply(*github.answer(self.command, self.path, data))
        github.faults.remove(fault)
        if fault.done:
            github.answer(self.command, self.path, data)
        if fault.status is None:
            return github.closing.wait()
        return self.reply(fault.status, {"message": fault.message}, fault.headers)

    do_GET = do_POST = do_PATCH = serve

    def reply(self, status, data, headers=None):
        body = json.dumps(data).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {
                "Content-Type": "application/json",
                "Content-Length": len(body),
                **(headers or {}),
            }.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(prefix=""):
    """With the prefix `/api/v3`, it is GitHub Enterprise Server."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.github = GitHub(f"http://127.0.0.1:{server.server_port}", prefix)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.github
        finally:
            server.github.closing.set()
            server.shutdown()
