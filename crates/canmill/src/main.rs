//! The `canmill` command.

/// Buffers of megabytes come and go. The system's allocator returns each to the kernel and faults it in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    canmill::command(std::env::args_os()).into()
}
