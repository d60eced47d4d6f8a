//! The `tariff` command.

/// Rating makes and drops many small things on several threads, at which this is much faster than the usual one.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tariffc::run_command_line()
}
