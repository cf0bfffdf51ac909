//! The viewer on a virtual display of its own, driven by xdotool.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use super::*;

const SCREEN_WIDTH: usize = 320;

/// It is ended when dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// The deadline only ends a test that would hang.
fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(300), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[test]
fn the_window_draws_follows_its_size_flies_and_quits() {
    let folder = Folder::new();
    let mut server = Command::new("Xvfb");
    server
        .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "320x240x24", "-fbdir"])
        .arg(folder.0.path());
    let (mut server, mut number) =
        (Process(server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed")), String::new());
    BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
    let display = format!(":{}", number.trim());
    let xdotool = |words: &str| {
        let status = Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &display).status();
        assert!(status.expect("xdotool is installed").success(), "xdotool {words}");
    };
    // The file ends with the screen's pixels, as BGRX.
    let is_red = |x: usize, y: usize| {
        let screen = fs::read(folder.path("Xvfb_screen0")).unwrap();
        let pixel = &screen[screen.len() - 4 * (SCREEN_WIDTH * (240 - y) - x)..];
        pixel[2] > 150 && pixel[0] < 120
    };

    let mut viewer = folder.kajo(
        "view wall.gltf --size 64x64 --eye=0,0,1 --look-at=0,0,0 --sun-lux 0 --sky-nits 0 --ev100 6 --gi off",
    );
    let mut viewer = Process(viewer.env("DISPLAY", &display).spawn().unwrap());
    let mut until = |what, holds: &dyn Fn() -> bool| {
        wait_until(what, || {
            assert_eq!(viewer.0.try_wait().unwrap(), None, "the viewer stopped before {what}");
            holds()
        });
    };
    until("the wall fills the lower half", &|| is_red(32, 48) && !is_red(32, 16));
    xdotool("search --name Kajo windowsize 128 128 windowfocus");
    until("the picture follows the window", &|| is_red(100, 100) && !is_red(32, 48));
    xdotool("mousemove 64 10 mousedown 1 mousemove 64 110 mouseup 1");
    until("dragging looks down", &|| is_red(64, 40));
    xdotool("keydown shift keydown d");
    until("the camera flies past the wall", &|| !is_red(64, 100));
    xdotool("keyup d keyup shift key Escape");
    wait_until("the viewer quits", || viewer.0.try_wait().unwrap().is_some());
    assert!(viewer.0.wait().unwrap().success());
}
