"""Run every case and command that the manual shows, and follow its links.

usage: check_manual.py PATH_TO_SSB

A run is cut to its first moments. Keys that are shown alone are put into a small case that has
what they need. The Python page has a test of its own, with the package.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import manual_files

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SSB = str(Path(sys.argv[1]).resolve())
Keys = dict[str, str]

TERMS = "conduction velocity,Neumann,Dirichlet,Robin,no-flux,anisotropic,restart,initial condition"
# These build or install, which other steps of `.ci/run` do, or are for a release.
ELSEWHERE = ("cargo test", "cargo install", "cargo semver-checks", "pip install", "mpirun")
PREAMBLE = r"""
set -e
cargo() { shift 3; ssb "${@/#examples/$ROOT/examples}"; }
srun() { shift 2; "$@"; }
SLURM_CPUS_PER_TASK=1
ssb() {
    local shortcut=()
    if [[ $1 =~ ^(run|sweep|check)$ && $* != *--end* ]] && grep -q 'time:' "$2"; then
        shortcut=(--end 1)
        grep -q Thickened "$2" && shortcut=(--end 14 --spacing 2)
        grep -q induction: "$2" && shortcut=(--end 500 --spacing 2)
    fi
    [[ $1 == fit ]] && shortcut=(--spacing 3)
    "$SSB" "$@" "${shortcut[@]}"
}
"""

BALL = "Ball(center: [0, 0, 0], radius: 4)"
SOLID = {"geometry": BALL, "grid": "(spacing: 1)", "time": "(end: 1)"}
PLAIN = SOLID | {"model": 'Builtin(name: "fenton-karma")', "diffusion": '{"u": Isotropic(0.1)}'}
IONIC = SOLID | {"model": 'Builtin(name: "ten-tusscher-2006")', "diffusion": '{"V": Isotropic(1)}'}
DISC = {"geometry": "Ball(center: [0, 0], radius: 9)"}
HEART = {"geometry": 'Mesh(path: "ventricles.stl")'}
SCAN = {"geometry": 'Volume(path: "heart.nii.gz", labels: [2, 3])'}
BIDOMAIN = {
    "geometry": "Box(min: [-9, -9, -9], max: [9, 9, 9])",
    "grid": "(spacing: 1.5)",
    "diffusion": '{"V": Bidomain(intracellular: Isotropic(1), extracellular: Isotropic(2))}',
}
# The first whose words a fragment has gives it its other keys.
SURROUNDINGS: list[tuple[str, Keys]] = [
    ("Bidomain|Endocardium|Purkinje|TwelveLead", IONIC | HEART),
    ("current:|Electrograms", IONIC | BIDOMAIN),
    ("bath:", IONIC | SCAN),
    (
        "regions:",
        IONIC
        | SCAN
        | {
            "fields": '{"depth": Noise(seed: 1)}',
            "geometry": 'Volume(path: "heart.nii.gz", labels: [2, 5])',
        },
    ),
    ("Fibrosis", PLAIN | DISC | {"model": 'Builtin(name: "mitchell-schaeffer")'}),
    ("sample.tif", {"grid": "(spacing: 1)", "solve": "Tortuosity"}),
    ("Plugin", SOLID | {"diffusion": "{}"}),
    ("kind|Thickened", PLAIN | SCAN),
    (r'"V"|g_Kr|apd:', IONIC | DISC),
    ("", PLAIN | DISC),
]


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def cases(block: str) -> Iterator[str]:
    """A key that is shown again starts another case."""
    if block.startswith("("):
        yield block
        return
    text = re.sub(
        r"//.*\n", "", f"model: {block.strip()}," if block.startswith("Equations") else block
    )
    base = next(keys for words, keys in SURROUNDINGS if re.search(words, text))
    groups: list[Keys] = [{}]
    for key, value in re.findall(r"(?ms)^(\w+): (.*?),\s*(?=^\w+:|\Z)", text):
        groups += [{}] * (key in groups[-1])
        groups[-1][key] = value
    for own in groups:
        yield "(\n" + "".join(f"{key}: {value},\n" for key, value in (base | own).items()) + ")"


def run(script: str, desk: Path) -> None:
    variables = os.environ | {"SSB": SSB, "ROOT": str(ROOT)}
    done = subprocess.run(
        ["bash", "-c", PREAMBLE + script],
        cwd=desk,
        env=variables,
        capture_output=True,
        text=True,
        check=False,
    )
    case = "".join(own.read_text() for own in desk.glob("case.ron"))
    assert done.returncode == 0, f"{desk.name}:\n{script}\n{case}\n{done.stderr}"


def prepare_plugins(page: Path, desk: Path) -> str:
    """Builds the library that its case names. Returns what goes before its Fortran commands."""
    run("ssb plugin new mine --language c && make --directory mine", desk)
    source = (desk / "mine/model.c").read_text()
    (desk / "rates.f90").write_text(blocks(page, "fortran")[0])
    declared = "ssb_status rates(const ssb_block *, double *const *);\n"
    (desk / "fortran.c").write_text(
        re.sub(r"(?ms)^static ssb_status rates\(.*?^}\n", declared, source)
    )
    return "cp ../fortran.c model.c; cp ../rates.f90 .\n"


def check_page(page: Path, files: Path) -> None:
    desk = Path(shutil.copytree(files, files.with_name(page.stem)))
    (desk / "case.ron").write_text(next(cases("time: (end: 1),")))
    fortran = prepare_plugins(page, desk) if page.stem == "plugins" else ""
    for block in blocks(page, "ron"):
        for case in cases(block):
            (desk / "case.ron").write_text(case)
            run(
                "ssb run case.ron --force"
                if "model" in case or "solve" in case
                else "ssb geometry case.ron --force",
                desk,
            )
    lines = "".join(blocks(page, "sh")).splitlines()
    script = "\n".join(own for own in lines if not own.startswith(ELSEWHERE))
    if page.stem != "studies":
        script = "rm -rf case-out case-geometry mine\n" + script
    if fortran:
        script = (
            script.replace("gfortran", fortran + "gfortran", 1) + "\nssb plugin check libmodel.so"
        )
    run(script, desk)
    if page.stem == "outputs":
        run("ssb run case.ron --out out", desk)
        subprocess.run([sys.executable, "-c", *blocks(page, "python")], cwd=desk, check=True)


def check_words_and_links() -> None:
    def anchors(page: Path) -> set[str]:
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
        return {re.sub(r"[^\w\- ]", "", own.lower()).replace(" ", "-") for own in headings}

    manual = "".join(page.read_text() for page in PAGES)
    assert all(term.lower() in manual.lower() for term in TERMS.split(","))
    for template in re.findall(r"ssb new ([a-z-]+)", manual):
        assert (ROOT / "examples" / template).is_dir(), template
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                path,
                anchor,
            )


def main() -> None:
    check_words_and_links()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as pool:
        (files := Path(scratch, "files")).mkdir()
        manual_files.write_all(files, SSB)
        faults = [
            own.exception() for own in [pool.submit(check_page, page, files) for page in PAGES]
        ]
    assert not any(faults), "\n\n".join(str(own) for own in faults if own)
    print(f"ok   the cases and commands of {len(PAGES)} pages run")


if __name__ == "__main__":
    main()
