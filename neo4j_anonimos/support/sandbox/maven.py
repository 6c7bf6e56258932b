"""Neo4j Community from its Maven artifact, as a child process."""

import glob
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

from neo4j_anonimos.support.sandbox.server import Server, Unavailable

JAVA_HOMES = (
    "/usr/lib/jvm/*",
    "/Library/Java/JavaVirtualMachines/*/Contents/Home",
    "/opt/homebrew/opt/openjdk*",
)
OPENED = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")
START_SECONDS = 240


def find_java(releases: tuple[int, ...]) -> str | None:
    homes = [
        os.environ.get("JAVA_HOME"),
        *(home for pattern in JAVA_HOMES for home in sorted(glob.glob(pattern))),
    ]
    for java in [shutil.which("java"), *(shutil.which("java", path=f"{home}/bin") for home in homes if home)]:
        if java:
            banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
            if (found := re.search(r'version "(\d+)', banner)) and int(found[1]) in releases:
                return java
    return None


def fetch_jars(name: str, *artifacts: str) -> Path:
    """A cached folder with these group:artifact:version[:classifier] jars, and all that they need."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "neo4j-anonimos"
    if (cache / name).is_dir():
        return cache / name
    if not (maven := shutil.which("mvn")):
        raise Unavailable("Install Maven and Java 17 or 21; or Docker, with pip install '.[docker]'.")
    tags = ("groupId", "artifactId", "version", "classifier")
    needs = [
        "".join(f"<{tag}>{part}</{tag}>" for tag, part in zip(tags, each.split(":"), strict=False))
        for each in artifacts
    ]
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as work:
        Path(work, "pom.xml").write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>jars</artifactId>"
            f"<version>1</version><dependencies>{''.join(f'<dependency>{need}</dependency>' for need in needs)}"
            "</dependencies></project>"
        )
        command = [
            maven,
            "-q",
            "-B",
            "dependency:copy-dependencies",
            "-DincludeScope=runtime",
            "-DoutputDirectory=jars",
        ]
        # Several artifacts share a name and differ only in their group.
        ran = subprocess.run([*command, "-Dmdep.prependGroupId=true"], cwd=work, capture_output=True, text=True)
        if ran.returncode:
            raise Unavailable(f"Maven could not fetch {artifacts[0]}. Check the network and Maven's settings.")
        if not (cache / name).is_dir():  # Another process may have been quicker.
            Path(work, "jars").rename(cache / name)
    return cache / name


class MavenServer(Server):
    def __init__(
        self,
        version: str = "5.26",
        settings: Mapping[str, str] | None = None,
        *,
        long_lived: bool = False,
        heap: str = "4g",
    ):
        """A short-lived server starts and warms up sooner without Java's optimizing compiler, and has a small heap."""
        super().__init__(version, settings)
        self.extra_jars: list[Path] = []
        self._old = version == "5.26"
        quick_start = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:ReservedCodeCacheSize=160m"]
        self._tuning = [f"-Xmx{heap}"] if long_lived else ["-Xmx1g", "-Xms512m", *quick_start]
        self._process: subprocess.Popen[bytes] | None = None
        self._home: Path | None = None
        self._java: list[str] = []

    @property
    def home(self) -> Path:
        return self._home or self._install()

    def _install(self) -> Path:
        releases = (17, 21) if self._old else (21, 25)
        if not (java := find_java(releases)):
            raise Unavailable(
                f"Install Java {releases[0]} or {releases[1]}, and Maven; or Docker, with pip install '.[docker]'."
            )
        jars = fetch_jars(f"neo4j-{self.version}", f"org.neo4j:neo4j:{self.version}")
        self._java = [java, *self._tuning, "-cp", str(jars / "*")]
        self._java += [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in OPENED]
        self._home = home = Path(tempfile.mkdtemp(prefix="neo4j-anonimos-"))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        self.uri = f"bolt://{address}"
        settings = {
            "server.default_listen_address": "127.0.0.1",
            "server.bolt.enabled": "true",
            "server.bolt.listen_address": address,
            "server.bolt.advertised_address": address,
            "server.http.enabled": "false",
            "dbms.security.auth_enabled": "true",
        }
        for folder in ("conf", "plugins"):
            (home / folder).mkdir()
        for jar in self.extra_jars:
            shutil.copy(jar, home / "plugins")
        (home / "conf" / "neo4j.conf").write_text("".join(f"{k}={v}\n" for k, v in (self.settings | settings).items()))
        self.admin("dbms", "set-initial-password", self.password)
        return home

    def admin(self, *arguments: str, folder: Path | None = None) -> None:
        """Run neo4j-admin."""
        environment = self._environment()  # Installs the server, which finds Java.
        command = [*self._java, "org.neo4j.cli.AdminTool", *arguments]
        ran = subprocess.run(command, env=environment, cwd=folder or self.home, capture_output=True, text=True)
        if ran.returncode:
            raise Unavailable(f"neo4j-admin {arguments[0]} failed: {(ran.stdout + ran.stderr)[-1500:]}")

    def _environment(self) -> dict[str, str]:
        """Without the user's NEO4J_CONF and the like, which point at their own server."""
        return {k: v for k, v in os.environ.items() if not k.startswith("NEO4J_")} | {"NEO4J_HOME": str(self.home)}

    def start(self) -> None:
        home = self.home
        main = "CommunityEntryPoint" if self._old else "Neo4jCommunity"
        java = list(self._java)
        java[java.index("-cp") + 1] += os.pathsep + str(home / "plugins" / "*")
        command = [
            *java,
            f"org.neo4j.server.{main}",
            f"--home-dir={home}",
            f"--config-dir={home / 'conf'}",
            "--console-mode",
        ]
        log = home / "console.log"
        deadline = time.monotonic() + START_SECONDS
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command,
                env=self._environment(),
                cwd=home,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        while "Started." not in (said := log.read_text(errors="replace")):
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise Unavailable(f"Neo4j did not start: {said[-1500:]}")
            time.sleep(0.2)

    def kill(self) -> None:
        """Stop at once, as in a crash. The data stays, and `start` recovers it."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def remove(self) -> None:
        self.kill()
        if self._home:
            shutil.rmtree(self._home, ignore_errors=True)
