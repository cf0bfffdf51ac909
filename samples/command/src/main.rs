//! The kajo command.

fn main() -> std::process::ExitCode {
    kajo_command::main()
}
