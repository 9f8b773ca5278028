//! The `canmill` command.

fn main() -> std::process::ExitCode {
    canmill::command(std::env::args_os()).into()
}
