use crate::{CASE, Desk};

#[test]
fn force_removes_what_ssb_wrote_and_nothing_else() {
    let desk = Desk::with(CASE);
    desk.ssb("run case.ron --out out").succeeds();
    let first = desk.read("out/summary.json");
    desk.ssb("run case.ron --out out").exits(2, &["--force"]);
    desk.ssb("run case.ron --out out --force --spacing 1e-7").exits(2, &["memory"]);
    assert_eq!(desk.read("out/summary.json"), first);

    let mine = ["out/notes.txt", "out/final/mine.npy", "out/snapshots/999999.vti"];
    mine.iter().for_each(|name| desk.write(name, "mine"));
    desk.ssb("run case.ron --out out --force --end 1").succeeds();
    assert!(mine.iter().all(|name| desk.read(name) == b"mine"));
    assert!(
        desk.path("out/snapshots/000001.vti").exists()
            && !desk.path("out/snapshots/000002.vti").exists()
    );
}

#[test]
fn force_does_not_overwrite_a_strangers_file_of_the_same_name() {
    let desk = Desk::with(CASE);
    desk.write("out/summary.json", "mine");
    desk.ssb("run case.ron --out out --force").exits(2, &["summary.json is in the way"]);
    assert_eq!(desk.read("out/summary.json"), b"mine");
    desk.ssb("run case.ron --out case.ron --force").exits(2, &["cannot use case.ron"]);
}

#[test]
#[cfg(unix)]
fn an_edited_manifest_cannot_reach_outside_the_folder() {
    let desk = Desk::with(CASE);
    desk.write("kept/data", "mine");
    desk.write(
        "out/.ssb-files",
        format!(
            "ssb files, version 1\n../kept/data\nlink/data\n{}\n",
            desk.path("kept/data").display()
        ),
    );
    std::os::unix::fs::symlink(desk.path("kept"), desk.path("out/link")).unwrap();
    desk.ssb("run case.ron --out out --force").succeeds();
    assert_eq!(desk.read("kept/data"), b"mine");
}

#[test]
fn a_run_that_turns_non_finite_says_where_and_keeps_its_frames() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0], max: [4]), grid: (spacing: 0.1), time: (end: 5, step: 0.1),
            model: Equations(rates: {"u": "w", "w": "sqrt(2.22 + (x - 3.05)^2 * 100 - t)"}), diffusion: {"u": Isotropic(0.1)},
            outputs: [Snapshots(every: 1), Movie(every: 1)])"#,
    );
    desk.ssb("run case.ron --out out").exits(1, &["state `w` became NaN at (3.05), at t = 2.35"]);
    assert_eq!(desk.summary("out")["status"], "failed");
    assert!(
        String::from_utf8(desk.read("out/snapshots.pvd"))
            .unwrap()
            .ends_with("000002.vti\"/>\n</Collection>\n</VTKFile>\n")
    );
    assert!(desk.read("out/movie.gif").starts_with(b"GIF89a") && !desk.path("out/final").exists());
}

#[test]
#[cfg(unix)]
fn an_interrupt_writes_the_states_reached() {
    let desk = Desk::with(CASE.replace("every: 1", "every: 1000"));
    let mut child = desk
        .command("run case.ron --out out --end 1e7")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path("out/snapshots/000001.vti").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(desk.summary("out")["status"], "interrupted");
    assert!(!desk.values("out/final/u.npy").is_empty());
}
