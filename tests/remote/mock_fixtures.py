"""Fixtures that start the imitations, and keep a test from the network and from the user's own logins."""

import os
import socket

import keyring
import keyring.backend
import mock_services
import pytest
from mock_services import PASSWORD, USER

from vegaview.remote.net import client


class _Keyring(keyring.backend.KeyringBackend):
    priority = 0

    def __init__(self):
        self.kept = {}

    def get_password(self, service, username):
        return self.kept.get((service, username))

    def set_password(self, service, username, password):
        self.kept[service, username] = password


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, tmp_path):
    look_up, strays = socket.getaddrinfo, []

    def guarded(host, *others, **named):
        if host != "127.0.0.1":
            strays.append(host)
            raise OSError("tests stay on loopback")
        return look_up(host, *others, **named)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("LSASAF_", "COPERNICUS_", "CDSE_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("VEGAVIEW_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setattr(client, "FIRST_PAUSE", 0.005)
    keyring.set_keyring(_Keyring())
    yield
    assert strays == []


@pytest.fixture
def serve():
    servers = []
    yield lambda kind, *arguments: servers.append(kind(*arguments)) or servers[-1]
    for server in servers:
        server.close()


@pytest.fixture
def logged_in(monkeypatch, only_loopback):
    for prefix in ("LSASAF", "COPERNICUS"):
        monkeypatch.setenv(f"{prefix}_USER", USER)
        monkeypatch.setenv(f"{prefix}_PASSWORD", PASSWORD)


@pytest.fixture
def lsasaf(serve, logged_in):
    return serve(mock_services.LsaSaf)


@pytest.fixture
def ornl(serve):
    return serve(mock_services.Ornl)
