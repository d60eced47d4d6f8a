//! The `tariff` command.

/// Rating allocates many small values on several threads, which mimalloc does much faster than the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tariffc::run_command_line()
}
