//! The `tariff` command.

fn main() -> std::process::ExitCode {
    tariffc::run_command_line()
}
