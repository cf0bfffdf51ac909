//! `kajo-perf run`, as a user calls it.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn run(folder: &Path, flags: &[&str]) -> Output {
    let quick = ["run", "--gi", "off", "--size", "48x32", "--frames", "2", "--disable", "shadows"];
    Command::new(env!("CARGO_BIN_EXE_kajo-perf"))
        .current_dir(folder)
        .args(quick)
        .args(flags)
        .output()
        .unwrap()
}

#[test]
fn a_run_is_reported_traced_compared_and_held_to_its_budget() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| {
        serde_json::from_slice::<Value>(&std::fs::read(folder.path().join(name)).unwrap()).unwrap()
    };
    let first = run(folder.path(), &["--moving-sun", "--json", "run.json", "--trace", "trace.json"]);
    assert!(first.status.success(), "{}", String::from_utf8_lossy(&first.stderr));
    let (report, trace) = (read("run.json"), read("trace.json"));
    assert_eq!(String::from_utf8_lossy(&first.stdout).contains("CPU times"), report["is_software"] == true);
    assert_eq!(report["objects_made"], 0);
    for name in ["sky capture", "lsao sweep", "temporal upscale"] {
        let pass = report["passes"].as_array().unwrap().iter().find(|pass| pass["name"] == name).unwrap();
        let events = trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["name"] == name);
        let lengths_us: Vec<f64> = events.map(|event| event["dur"].as_f64().unwrap()).collect();
        assert_eq!(lengths_us.len(), 2);
        assert!((lengths_us[0].min(lengths_us[1]) / 1e3 - pass["median_ms"].as_f64().unwrap()).abs() < 1e-6);
    }

    std::fs::write(folder.path().join("budget.toml"), "frame = 0").unwrap();
    let second = run(folder.path(), &["--against", "run.json", "--budget", "budget.toml"]);
    assert_eq!(second.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&second.stderr).contains("over budget: 'frame'"));
    assert!(
        String::from_utf8_lossy(&second.stdout)
            .lines()
            .any(|line| line.starts_with("sky capture") && line.ends_with("gone"))
    );

    let wrong_file = run(folder.path(), &["--against", "trace.json"]);
    assert!(String::from_utf8_lossy(&wrong_file.stderr).contains("trace.json: it is not a kajo-perf report"));
}
