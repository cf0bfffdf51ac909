//! A virtual display with the viewer on it, and a user's hands.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use x11rb::CURRENT_TIME;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use super::*;

pub(super) const SCREEN: [usize; 2] = [640, 480];

/// It is ended when dropped.
pub(super) struct Process(Child);

impl Process {
    pub(super) fn exit_code(&mut self) -> Option<i32> {
        wait_until("the viewer quits", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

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

fn atom(server: &RustConnection, name: &str) -> Atom {
    server.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
}

/// The wall in a window, on a display of its own. The viewer's standard error goes to the file `log`.
pub(super) struct Desktop<'a> {
    _server: Process,
    display: String,
    folder: &'a Folder,
}

impl<'a> Desktop<'a> {
    pub(super) fn open(folder: &'a Folder, flags: &str) -> (Self, Process) {
        let mut server = Command::new("Xvfb");
        server
            .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "640x480x24", "-fbdir"])
            .arg(folder.0.path());
        let (mut server, mut number) =
            (Process(server.stdout(Stdio::piped()).spawn().expect("Xvfb is installed")), String::new());
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim());
        let mut viewer = folder.kajo(&format!(
            "view wall.gltf --eye=0,0,1 --look-at=0,0,0 --sun-lux 0 --sky-nits 0 --ev100 6 {flags}"
        ));
        viewer.env("DISPLAY", &display).stderr(fs::File::create(folder.path("log")).unwrap());
        (Self { _server: server, display, folder }, Process(viewer.spawn().unwrap()))
    }

    pub(super) fn xdotool(&self, words: &str) {
        let status = Command::new("xdotool").args(words.split(' ')).env("DISPLAY", &self.display).status();
        assert!(status.expect("xdotool is installed").success(), "xdotool {words}");
    }

    /// Rows of BGRX.
    pub(super) fn screen(&self) -> Vec<[u8; 4]> {
        let file = fs::read(self.folder.path("Xvfb_screen0")).unwrap();
        file[file.len() - 4 * SCREEN[0] * SCREEN[1]..].as_chunks().0.to_vec()
    }

    pub(super) fn is_red(&self, x: usize, y: usize) -> bool {
        let [blue, green, red, _] = self.screen()[y * SCREEN[0] + x];
        red > 150 && blue < 120 && green < 120
    }

    /// Whether the chosen volume's outline or one of its handles is there.
    pub(super) fn is_yellow(&self, x: usize, y: usize) -> bool {
        let [blue, green, red, _] = self.screen()[y * SCREEN[0] + x];
        red > 240 && green.abs_diff(200) < 10 && blue < 20
    }

    /// A connection of its own, and the viewer's window.
    fn connect(&self) -> (RustConnection, Window) {
        let server = RustConnection::connect(Some(&self.display)).unwrap().0;
        let windows = server.query_tree(server.setup().roots[0].root).unwrap().reply().unwrap().children;
        let is_viewer = |&window: &Window| {
            let name = server.get_property(false, window, AtomEnum::WM_NAME, AtomEnum::ANY, 0, 9).unwrap();
            name.reply().unwrap().value.starts_with(b"Kajo")
        };
        let viewer = windows.into_iter().find(is_viewer).unwrap();
        (server, viewer)
    }

    /// As a file manager does, by the XDND protocol.
    pub(super) fn drop_uri(&self, uri: &str) {
        let (server, viewer) = self.connect();
        let (own, atom) = (server.generate_id().unwrap(), |name| atom(&server, name));
        let (root, uris) = (server.setup().roots[0].root, atom("text/uri-list"));
        server
            .create_window(0, own, root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &Default::default())
            .unwrap();
        server.set_selection_owner(own, atom("XdndSelection"), CURRENT_TIME).unwrap();
        let tell = |name, data: [u32; 5]| {
            let message = ClientMessageEvent::new(32, viewer, atom(name), data);
            server.send_event(false, viewer, EventMask::NO_EVENT, message).unwrap().check().unwrap();
        };
        tell("XdndEnter", [own, 5 << 24, uris, 0, 0]);
        tell("XdndPosition", [own, 0, 20 << 16 | 20, CURRENT_TIME, atom("XdndActionCopy")]);
        loop {
            match server.wait_for_event().unwrap() {
                Event::SelectionRequest(asked) => {
                    let SelectionRequestEvent { time, requestor, selection, target, property, .. } = asked;
                    let list = format!("{uri}\r\n");
                    server
                        .change_property8(PropMode::REPLACE, requestor, property, uris, list.as_bytes())
                        .unwrap();
                    let response_type = SELECTION_NOTIFY_EVENT;
                    let answer = SelectionNotifyEvent {
                        response_type,
                        sequence: 0,
                        time,
                        requestor,
                        selection,
                        target,
                        property,
                    };
                    server.send_event(false, requestor, EventMask::NO_EVENT, answer).unwrap();
                    tell("XdndDrop", [own, 0, CURRENT_TIME, 0, 0]);
                }
                Event::ClientMessage(message) if message.type_ == atom("XdndFinished") => return,
                _ => {}
            }
        }
    }

    /// As a window manager does.
    pub(super) fn set_minimized(&self, is_minimized: bool) {
        let (server, viewer) = self.connect();
        let states = Vec::from_iter(is_minimized.then(|| atom(&server, "_NET_WM_STATE_HIDDEN")));
        let property = atom(&server, "_NET_WM_STATE");
        server.change_property32(PropMode::REPLACE, viewer, property, AtomEnum::ATOM, &states).unwrap();
        let changed = if is_minimized { server.unmap_window(viewer) } else { server.map_window(viewer) };
        changed.unwrap().check().unwrap();
    }

    pub(super) fn log(&self) -> String {
        fs::read_to_string(self.folder.path("log")).unwrap()
    }

    pub(super) fn until(&self, viewer: &mut Process, what: &str, holds: &dyn Fn() -> bool) {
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
