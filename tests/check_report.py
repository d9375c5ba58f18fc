"""Open a run's report in headless Chromium, and use it.

usage: check_report.py PATH_TO_SSB
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

NAME = "<img src=x onerror=document.title='hacked'></script></pre>&amp;"
CASE = f"""(
    geometry: Ball(center: [0, 0], radius: 6), grid: (spacing: 0.3), time: (end: 20),
    model: Builtin(name: "fenton-karma", preset: "mbr"), diffusion: {{"u": Isotropic(0.1)}},
    stimuli: [(region: Ball(center: [0, 0], radius: 2), start: 0, duration: 1, rate: 0.5)],
    outputs: [
        Movie(every: 2), Activation(threshold: 0.5),
        Probes(points: {{"{NAME}": [3, 0]}}), Ecg(electrodes: {{"{NAME}": [1, 0]}}),
    ],
)"""
# Quiet, Chromium makes no requests of its own.
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def check(page: Page, report: Path) -> None:
    requests: list[str] = []
    faults: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(report.as_uri())

    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 100)")
    assert page.title().endswith("case.ron - ssb")
    assert NAME in page.inner_text(".warning")
    assert page.locator("svg text", has_text=NAME).count() == 2
    assert "</script></pre>&amp;" in page.inner_text("pre")

    shown, slider = page.locator(".film img:visible"), page.locator(".film input")
    frames = set()
    for frame in [0, 3, 10]:
        slider.fill(str(frame))
        assert page.inner_text(".film output") == f"u at t = {2 * frame}"
        frames.add(shown.screenshot())
    assert len(frames) == 3
    page.click("text=Play")
    page.locator(".film output", has_text="t = 4").wait_for()

    assert not faults, faults
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        case, out = Path(scratch, "case.ron"), Path(scratch, "out")
        case.write_text(CASE)
        subprocess.run([sys.argv[1], "run", case, "--out", out], check=True, capture_output=True)
        # Alone in its folder, it can lean on no other file.
        report = Path(shutil.move(out / "report.html", scratch))
        shutil.rmtree(out)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        check(browser.new_page(), report)
    print("ok   the report works in Chromium")


if __name__ == "__main__":
    main()
