"""`explore`, and the server that it starts."""

import os
import secrets
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from html import escape
from typing import Any, Self, Unpack

import uvicorn

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics._base.signatures import takes_options
from epinetics.explorer.guard import LOOPBACK, Guard
from epinetics.explorer.jobs import Jobs
from epinetics.explorer.opening import opening_for
from epinetics.explorer.routes import make_app
from epinetics.explorer.workspace import Workspace
from epinetics.simulation.request import RequestOptions, make_request

_LAST_WORDS = 1  # seconds that open requests get at the end


@takes_options(make_request)
def explore(
    source: Any = None,
    network: Any = None,
    *,
    port: int | None = None,
    browser: bool | None = None,
    block: bool | None = None,
    workers: int | None = None,
    **options: Unpack[RequestOptions],
) -> "Explorer":
    """Open a page on which the outbreaks follow sliders. In a notebook it shows inline.

    The page is served to this machine alone, at an address that is printed.

    Args:
        source: A `Scenario`, or its file; the name of an example; a network, or a file with a
            network, contacts or counts; or a `Model`. Without one, the page shows the examples.
        network: With a `Model`, which also takes the other arguments of `simulate`.
        port: By default any that is free.
        browser: Whether to open one; by default yes, except in a notebook.
        block: Whether to wait until Ctrl-C; by default only in a script, which would else end.
        workers: Threads; by default one per core.
    """
    if workers is not None:
        checks.whole("workers", workers, least=1, most=1024)
    port = checks.whole("port", port or 0, most=65_535)
    workspace = Workspace(workers)
    try:
        explorer = Explorer(workspace, opening_for(source, network, options, workspace), port)
    except BaseException:
        workspace.files.remove()
        raise
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_notebook = hasattr(shell, "kernel")
    if not in_notebook:
        print(explorer.address, flush=True)
    if (not in_notebook) if browser is None else browser:
        _open_browser(explorer.address)
    is_interactive = shell is not None or hasattr(sys, "ps1") or sys.flags.interactive
    if (not is_interactive) if block is None else block:
        with explorer, suppress(KeyboardInterrupt):
            wait_for(explorer)
    return explorer


class Explorer:
    """What `explore` returns: a server that runs until `close`, or until Python ends."""

    def __init__(self, workspace: Workspace, opening: dict[str, Any], port: int) -> None:
        listener, token = _listening_on(port), secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        self._address = f"http://{LOOPBACK}:{port}/?token={token}"
        self._jobs = Jobs(workspace)
        config = uvicorn.Config(
            Guard(make_app(self._jobs, token, opening), token, port),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_LAST_WORDS,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    @property
    def address(self) -> str:
        """Of the page. Whoever has it, on this machine, can see the files that were given."""
        return self._address

    def close(self) -> None:
        """Stop the server, and remove the files that were added on the page."""
        if not self._server.should_exit:
            self._jobs.close()
            self._server.should_exit = True
            self._thread.join(2 * _LAST_WORDS)
            self._jobs.workspace.files.remove()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer: {self.address if self._thread.is_alive() else 'closed'}>"

    def _repr_html_(self) -> str:
        if not self._thread.is_alive():
            return escape(repr(self))
        address = escape(self.address)
        return (
            f'<iframe src="{address}" title="epinetics explorer" referrerpolicy="no-referrer" '
            'style="width:100%;height:760px;border:1px solid #d9dee3"></iframe>'
            f'<p><a href="{address}" target="_blank" rel="noreferrer">Open in a tab</a></p>'
        )


def wait_for(explorer: Explorer) -> None:
    """Until it is closed. On Windows, Ctrl-C interrupts a sleep but not a join."""
    while explorer._thread.is_alive():
        time.sleep(0.2)


def _listening_on(port: int) -> socket.socket:
    # Unless the protocol is named, asyncio lets small answers wait for each other: 40 ms each.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":  # elsewhere this would let another program take the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Name another, or leave the port out "
            "to get a free one."
        ) from error
    return listener


def _open_browser(address: str) -> None:
    """Without a display, Python would start a text browser, which takes over the terminal."""
    has_display = sys.platform in ("darwin", "win32")
    if has_display or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
