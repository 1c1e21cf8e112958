//! Signals, devices, pipes and memory.
#![cfg(target_os = "linux")]

use crate::support::{Folder, assert_contains};

/// The run waits for its input in a pipe, which opens only once the run has set itself up.
fn hang_up(prefix: &str) -> Option<i32> {
    let script = format!(
        "mkfifo slow.tra; {prefix} $SIMMIN slow.tra out.tra > log 2>&1 & exec 3> slow.tra; kill -HUP $!; \
         sleep 0.3; (cat relay.tra >&3); exec 3>&-; wait $!"
    );
    Folder::with_fixtures().shell(&script).code
}

#[test]
fn a_hangup_ends_a_run_unless_it_is_ignored() {
    assert_eq!([hang_up("env --default-signal=HUP"), hang_up("nohup")], [Some(130), Some(0)]);
}

/// The first program has been solved by the time that the map, a pipe that nobody opens, holds the run.
#[test]
fn an_interrupt_gets_through_after_cbc_has_installed_its_handler() {
    let folder = Folder::with(&[
        (
            "in.tra",
            "4 6 12\n0 0 1 .6\n0 0 2 .3\n0 0 3 .1\n0 1 1 .2\n0 1 2 .1\n0 1 3 .7\n0 2 1 .4\n0 2 2 .2\n0 2 3 .4\n1 0 1 1\n2 0 2 1\n3 0 3 1\n",
        ),
        ("in.lab", "0=\"init\" 1=\"a\" 2=\"b\" 3=\"c\"\n0: 0\n1: 1\n2: 2\n3: 3\n"),
    ]);
    let run = folder.shell(
        "set -m; mkfifo map; $SIMMIN in.tra out.tra --relation probabilistic --map map & \
         until ls -d .out.tra.*partial*/new2; do sleep 0.02; done; kill -INT $!; wait $!",
    );
    assert_eq!(run.code, Some(130));
}

#[test]
fn an_abort_ends_with_a_message_and_leaves_nothing_behind() {
    let folder = Folder::with_fixtures();
    let before = folder.snapshot("");
    let script = "mkfifo map; $SIMMIN relay.tra out.tra --map map & \
        until ls -d .out.tra.*partial*/new4; do sleep 0.02; done; kill -ABRT $!; wait $!; code=$?; rm map; exit $code";
    folder.shell(script).fails_with(&["not enough memory"]);
    assert_eq!(folder.snapshot(""), before);
}

#[test]
fn every_limit_on_memory_ends_in_success_or_in_a_message() {
    let rows: String = (0..100_000).map(|state| format!("{state} {} 1\n", state + 1)).collect();
    let folder = Folder::with(&[("in.tra", &format!("100001 100000\n{rows}"))]);
    let mut failures = 0;
    for megabytes in (8..200).step_by(3) {
        let run = folder.shell(&format!("ulimit -d {megabytes}000; $SIMMIN in.tra out.tra.xz --threads 2"));
        if run.code == Some(0) {
            break;
        }
        run.fails_with(&["not enough memory"]);
        assert_eq!(folder.snapshot("").len(), 1);
        failures += 1;
    }
    assert!(failures > 2 && folder.path("out.tra.xz").exists(), "{failures}");
}

#[test]
fn a_device_is_written_to_and_never_replaced() {
    let folder = Folder::with_fixtures();
    folder.run("relay.tra out.pexp --map out.map --sync").succeeds();
    let map = folder.read("out.map");
    folder.shell("ln -s /dev/stdout link").succeeds();
    for (device, redirection) in [("/dev/stdout", ">>"), ("link", ">>"), ("/dev/stderr", "2>>"), ("/dev/fd/7", "7>>")] {
        folder.write("log", "keep\n");
        folder.shell(&format!("$SIMMIN relay.tra out.tra -q --map {device} {redirection} log")).succeeds();
        assert_eq!(folder.read("log"), format!("keep\n{map}"), "{device}");
    }
    folder.shell("$SIMMIN relay.tra out.tra --map /dev/stdout > log").succeeds();
    assert!(folder.read("log").starts_with(&format!("{map}relay.tra -> out.tra")));
    assert_eq!(folder.run("relay.tra /dev/stdout").succeeds().stdout, folder.read("out.pexp"));
    let run = folder.run("relay.tra /dev/null --props relay.props --const K=3").succeeds();
    assert_contains(&run.stderr, &["properties are not written"]);
}

#[test]
fn a_batch_takes_properties_from_a_pipe_and_resumes() {
    let folder = Folder::with_fixtures();
    for (source, status) in [("--props <(ask)", "ok"), ("--props=/dev/stdin < <(ask)", "skipped")] {
        let script = format!(
            "ask() {{ echo 'P=? [ F \"deadlock\" ]'; }}; $SIMMIN batch duel.tra pumps.tra --out-dir out --resume --json {source}"
        );
        let report = folder.shell(&script).succeeds().json();
        assert_eq!([&report[0]["status"], &report[1]["status"]], [status; 2]);
    }
    assert_contains(&folder.read("out/pumps.props"), &["P=? [ F "]);
}

#[test]
fn a_compressed_pipe_may_come_in_small_pieces() {
    let folder = Folder::with_fixtures();
    folder.write("z", liblzma::encode_all(folder.read("relay.tra").as_bytes(), 1).unwrap());
    let run = folder.shell("(head -c 3 z; sleep 0.3; tail -c +4 z) | $SIMMIN info /dev/stdin --json").succeeds();
    assert_eq!(run.json()["states"], 81);
}

#[test]
fn an_xz_file_that_asks_for_too_much_memory_is_not_called_damaged() {
    let mut bytes = liblzma::encode_all(&b"1 1\n0 0 1\n"[..], 1).unwrap();
    // The first block's header gives the size of the dictionary, here 1 GiB, and ends in its checksum.
    bytes[16] = 36;
    let mut checksum = flate2::Crc::new();
    checksum.update(&bytes[12..20]);
    bytes[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
    let folder = Folder::new();
    folder.write("in.tra.xz", bytes);
    assert!(!folder.run("info in.tra.xz").fails_with(&["limit of 256 MiB of memory"]).stderr.contains("damaged"));
}
