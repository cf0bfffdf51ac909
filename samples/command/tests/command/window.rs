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

/// The wall in a window, on a display of its own. The viewer's standard error goes to the file `log`.
struct Desktop<'a> {
    _server: Process,
    display: String,
    folder: &'a Folder,
}

impl<'a> Desktop<'a> {
    fn open(folder: &'a Folder, flags: &str) -> (Self, Process) {
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "320x240x24", "-fbdir"])
            .arg(folder.0.path());
        let (mut server, mut number) =
            (Process(server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed")), String::new());
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim());
        let mut viewer = folder.kajo(&format!(
            "view wall.gltf --size 64x64 --eye=0,0,1 --look-at=0,0,0 --sun-lux 0 --sky-nits 0 --ev100 6 --gi off {flags}"
        ));
        viewer.env("DISPLAY", &display).stderr(fs::File::create(folder.path("log")).unwrap());
        (Self { _server: server, display, folder }, Process(viewer.spawn().unwrap()))
    }

    fn xdotool(&self, words: &str) {
        let status = Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &self.display).status();
        assert!(status.expect("xdotool is installed").success(), "xdotool {words}");
    }

    fn is_red(&self, x: usize, y: usize) -> bool {
        // The file ends with the screen's pixels, as BGRX.
        let screen = fs::read(self.folder.path("Xvfb_screen0")).unwrap();
        let pixel = &screen[screen.len() - 4 * (SCREEN_WIDTH * (240 - y) - x)..];
        pixel[2] > 150 && pixel[0] < 120
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path("log")).unwrap()
    }

    fn until(&self, viewer: &mut Process, what: &str, holds: &dyn Fn() -> bool) {
        wait_until(what, || {
            assert_eq!(
                viewer.0.try_wait().unwrap(),
                None,
                "the viewer stopped before {what}: {}",
                self.log()
            );
            holds()
        });
    }
}

#[test]
fn a_key_takes_a_capture() {
    let folder = Folder::new();
    let (desktop, mut viewer) = Desktop::open(&folder, "--capture wall.rdc");
    desktop.until(&mut viewer, "the wall shows", &|| desktop.is_red(32, 48));
    desktop.xdotool("search --name Kajo windowfocus key c");
    desktop.until(&mut viewer, "it captures", &|| desktop.log().contains("captured wall.rdc"));
    assert!(fs::read(folder.path("wall.rdc")).unwrap().starts_with(b"RDOC"));
}

/// It needs `KAJO_SHADER_COMPILER`.
#[cfg(feature = "reload")]
#[test]
fn edited_shaders_are_reloaded_and_a_broken_one_is_survived() {
    let (folder, hlsl) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../../hlsl"));
    assert!(Command::new("cp").args(["-r", hlsl]).arg(folder.0.path()).status().unwrap().success());
    let (desktop, mut viewer) = Desktop::open(&folder, "--watch hlsl --disable temporal");
    desktop.until(&mut viewer, "the wall shows", &|| desktop.is_red(32, 48) && !desktop.is_red(32, 16));
    let path = folder.path("hlsl/debug/show.hlsl");
    let source = fs::read_to_string(&path).unwrap();
    fs::write(&path, source.replace("input.uv", "nonsense")).unwrap();
    desktop.until(&mut viewer, "the error is shown", &|| desktop.log().contains("nonsense"));
    assert!(desktop.is_red(32, 48));
    fs::write(&path, source.replace("input.uv", "1.0 - input.uv")).unwrap();
    desktop
        .until(&mut viewer, "the picture turns over", &|| desktop.is_red(32, 16) && !desktop.is_red(32, 48));
}

#[test]
fn the_window_draws_follows_its_size_flies_and_quits() {
    let folder = Folder::new();
    let (desktop, mut viewer) = Desktop::open(&folder, "");
    let (xdotool, is_red) = (|words| desktop.xdotool(words), |x, y| desktop.is_red(x, y));
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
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
